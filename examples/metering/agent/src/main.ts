import { LongshoreError } from "longshore";
import type { Logger } from "metering-core";
import { runAgent } from "./agent.js";
import { AgentError } from "./errors.js";
import { HELP, readFlags } from "./flags.js";

const logger: Logger = { info: console.log, warn: console.warn };

// The first signal stops the agent in good order, and a second ends it at once. Under npm, one Ctrl-C arrives twice.
const interrupted = new Promise<void>((resolve) => {
  let first: number | undefined;
  const onSignal = (signal: NodeJS.Signals): void => {
    resolve();
    if (performance.now() - (first ??= performance.now()) > 100)
      process.off(signal, onSignal).kill(process.pid, signal);
  };
  process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
  // After a plugin's stray error too, the samples that wait must be stored or counted.
  process.on("uncaughtException", (error) => {
    if (!process.exitCode) console.error("The agent stops, because of an uncaught error:", error);
    process.exitCode = 1;
    resolve();
  });
  process.stdout.on("error", () => resolve());
});

try {
  const flags = readFlags(process.argv.slice(2));
  if (flags) await runAgent(flags, logger, interrupted);
  else console.log(HELP);
} catch (error) {
  if (!(error instanceof LongshoreError || error instanceof AgentError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
// A store that does not answer may have left a connection open.
setTimeout(() => process.stdout.write("", () => process.exit()), 500).unref();
