import { join } from "node:path";
import Database from "libsql";
import { CONFIG, Storage, type Config, type Sample } from "metering-core";

export class SqliteStorage extends Storage {
  static inject = [CONFIG];
  readonly #db: Database.Database;

  constructor(config: Config) {
    super();
    this.#db = new Database(join(config.dataDir, "samples.db"));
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
    `);
  }

  async record(samples: readonly Sample[]): Promise<void> {
    const insert = this.#db.prepare(
      "INSERT INTO samples (meter, value, unit, time, host) VALUES (?, ?, ?, ?, ?)",
    );
    this.#db.transaction(() => {
      for (const { meter, value, unit, time, host } of samples)
        insert.run(meter, value, unit, time, host);
    })();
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
}
