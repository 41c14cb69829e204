import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import Database from "libsql";
import { CONFIG, Storage, type Config, type Sample } from "metering-core";

export class SqliteStorage extends Storage {
  static inject = [CONFIG];
  readonly #path: string;
  readonly #db: Database.Database;

  constructor(config: Config) {
    super();
    this.#path = join(config.dataDir, "samples.db");
    this.#db = new Database(this.#path);
  }

  init(): void {
    // FULL syncs the log at each commit. STRICT and TEXT keep a meter called "007" from becoming 7.
    this.#db.exec(`
      PRAGMA busy_timeout = 5000;
      PRAGMA journal_mode = WAL;
      PRAGMA synchronous = FULL;
      CREATE TABLE IF NOT EXISTS samples (
        id INTEGER PRIMARY KEY,
        meter TEXT NOT NULL, value REAL NOT NULL, unit TEXT NOT NULL, time INTEGER NOT NULL, host TEXT NOT NULL
      ) STRICT;
      CREATE INDEX IF NOT EXISTS samples_by_meter ON samples (meter, time);
      PRAGMA busy_timeout = 10;
    `);
  }

  /** SQLite's own wait for a lock would block the whole agent, so the waiting is done here. */
  async record(samples: readonly Sample[]): Promise<void> {
    for (let tries = 1; ; tries++) {
      try {
        return this.#insert(samples);
      } catch (error) {
        if ((error as { code?: string }).code !== "SQLITE_BUSY" || tries === 30) throw error;
        await setTimeout(100);
      }
    }
  }

  async query(meter: string, since = Number.MIN_SAFE_INTEGER): Promise<Sample[]> {
    const sql =
      "SELECT meter, value, unit, time, host FROM samples WHERE meter = ? AND time >= ? ORDER BY id";
    return this.#db.prepare(sql).all(meter, since) as Sample[];
  }

  async meters(): Promise<string[]> {
    const rows = this.#db.prepare("SELECT DISTINCT meter FROM samples").all() as Pick<
      Sample,
      "meter"
    >[];
    return rows.map(({ meter }) => meter);
  }

  dispose(): void {
    this.#db.close();
  }

  #insert(samples: readonly Sample[]): void {
    if (!existsSync(this.#path)) throw new Error(`${this.#path} has gone. Restart the agent`);
    const insert = this.#db.prepare(
      "INSERT INTO samples (meter, value, unit, time, host) VALUES (?, ?, ?, ?, ?)",
    );
    // The lock is taken first: a prepared statement that meets one stays open, and blocks later commits.
    this.#db.exec("BEGIN IMMEDIATE");
    try {
      for (const { meter, value, unit, time, host } of samples)
        insert.run(meter, value, unit, time, host);
      this.#db.exec("COMMIT");
    } finally {
      // On a full disk SQLite has rolled back already.
      if (this.#db.inTransaction) this.#db.exec("ROLLBACK");
    }
  }
}
