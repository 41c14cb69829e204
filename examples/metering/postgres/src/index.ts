import { CONFIG, LOGGER, Storage, type Config, type Logger, type Sample } from "metering-core";
import pg from "pg";

export class PostgresStorage extends Storage {
  static inject = [CONFIG, LOGGER];
  readonly #pool: pg.Pool;

  /** Without a `databaseUrl`, pg reads PGHOST and the like. */
  constructor(config: Config, logger: Logger) {
    super();
    this.#pool = new pg.Pool({
      connectionString: config.databaseUrl,
      connectionTimeoutMillis: 5_000,
      query_timeout: 30_000,
      // The server's own limit undoes the statement, so a second try stores nothing twice.
      verify: (client, done) => client.query("SET lock_timeout = '3s'", done),
    });
    // An idle connection that breaks would otherwise end the process. The pool makes a new one.
    this.#pool.on("error", (error) =>
      logger.warn(`PostgreSQL dropped a connection: ${error.message}`),
    );
  }

  async init(): Promise<void> {
    // Even with IF NOT EXISTS, making an index locks the table against the other agents.
    const made = await this.#pool.query("SELECT WHERE to_regclass('samples_by_meter') IS NOT NULL");
    if (made.rowCount === 1) return;
    // The statements make one transaction. The lock keeps agents that start together from racing.
    await this.#pool.query(`
      SELECT pg_advisory_xact_lock(hashtext('metering.samples'));
      CREATE TABLE IF NOT EXISTS samples (
        id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        meter text NOT NULL, value float8 NOT NULL, unit text NOT NULL, time bigint NOT NULL, host text NOT NULL
      );
      CREATE INDEX IF NOT EXISTS samples_by_meter ON samples (meter, time);
    `);
  }

  async record(samples: readonly Sample[]): Promise<void> {
    const columns = (["meter", "value", "unit", "time", "host"] as const).map((key) =>
      samples.map((sample) => sample[key]),
    );
    await this.#pool.query(
      `INSERT INTO samples (meter, value, unit, time, host)
       SELECT * FROM unnest($1::text[], $2::float8[], $3::text[], $4::bigint[], $5::text[])`,
      columns,
    );
  }

  async query(meter: string, since = Number.MIN_SAFE_INTEGER): Promise<Sample[]> {
    const sql =
      "SELECT meter, value, unit, time::float8, host FROM samples WHERE meter = $1 AND time >= $2 ORDER BY id";
    return (await this.#pool.query<Sample>(sql, [meter, since])).rows;
  }

  async meters(): Promise<string[]> {
    const { rows } = await this.#pool.query<Pick<Sample, "meter">>(
      "SELECT DISTINCT meter FROM samples",
    );
    return rows.map(({ meter }) => meter);
  }

  dispose(): Promise<void> {
    return this.#pool.end();
  }
}
