import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import type { Config } from "metering-core";
import { readConfig } from "./config.js";
import { AgentError } from "./errors.js";

export const HELP = `Usage: npm start -- [options]

  --forever             Run until Ctrl-C, and pick up pollsters that are installed meanwhile.
  --rounds <n>          Otherwise, stop after this many rounds. The default is 3.
  --config <file>       The configuration. The default is the agent's metering.json.
  --storage <name>      The storage driver: sqlite, jsonl or postgres.
  --data <dir>          The folder for sqlite and jsonl.
  --database-url <url>  The server for postgres.
  --redis <url>         Share the fleet's pollsters with other agents, through BullMQ.`;

export interface Flags {
  readonly config: Config;
  /** `Infinity` under `--forever`. */
  readonly rounds: number;
  readonly redis: string | undefined;
}

const text = { type: "string" } as const;
const toggle = { type: "boolean" } as const;
const options = {
  forever: toggle,
  help: toggle,
  rounds: text,
  config: text,
  storage: text,
  data: text,
  "database-url": text,
  redis: text,
};

/** The flags, laid over the configuration. Nothing if help is asked for. */
export function readFlags(args: string[]): Flags | undefined {
  let values;
  try {
    ({ values } = parseArgs({ args, options }));
  } catch (error) {
    // A stray argument may be a URL with a password.
    const reason = (error as Error).message.replace(/ argument '.*'/, " argument");
    throw new AgentError(`${reason}\n\n${HELP}`);
  }
  if (values.help) return undefined;
  const rounds = Number(values.rounds ?? 3);
  if (!Number.isInteger(rounds) || rounds < 1)
    throw new AgentError("--rounds must be a whole number of 1 or more.");
  const file = readConfig(
    values.config ?? fileURLToPath(new URL("../metering.json", import.meta.url)),
  );
  const config: Config = {
    ...file,
    storage: values.storage ?? file.storage,
    dataDir: resolve(values.data ?? file.dataDir),
    databaseUrl: values["database-url"] ?? file.databaseUrl,
  };
  return { config, rounds: values.forever ? Infinity : rounds, redis: values.redis };
}
