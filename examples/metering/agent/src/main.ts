import { LongshoreError } from "longshore";
import type { Logger } from "metering-core";
import { runAgent } from "./agent.js";
import { ConfigError } from "./config.js";
import { HELP, readFlags } from "./flags.js";

const logger: Logger = { info: console.log, warn: console.warn };

// Ctrl-C under npm arrives twice, so the listeners stay. Stopping takes a few seconds at most.
const interrupted = new Promise<void>((resolve) => {
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => resolve());
});

try {
  const flags = readFlags(process.argv.slice(2));
  if (flags) await runAgent(flags, logger, interrupted);
  else console.log(HELP);
} catch (error) {
  if (!(error instanceof LongshoreError || error instanceof ConfigError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
