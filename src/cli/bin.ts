#!/usr/bin/env node
import { codeOf } from "../support/values.js";
import { main } from "./main.js";
import { Output } from "./output.js";

// These keep the two names in the core's exports, where the build's entry files find them.
export { noteImport, noteRequire } from "../modules/host.js";

const stdout = process.stdout.write.bind(process.stdout);
const stderr = process.stderr.write.bind(process.stderr);
const exit = process.exit.bind(process);

// Plugins are imported into this process. What they print must not spoil the report, and neither
// their exits nor their uncaught errors may end it early.
process.stdout.write = stderr;
process.exit = (code): never => {
  throw new Error(`it called process.exit(${code ?? ""})`);
};
const uncaught: unknown[] = [];
process.on("uncaughtException", (error) => uncaught.push(error));
process.stdout.on("error", (error) => exit(codeOf(error) === "EPIPE" ? 0 : 1));

const colour = process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";

void main(process.argv.slice(2), new Output(stdout, stderr, colour), uncaught)
  .catch((error: unknown) => {
    console.error(error);
    return 1;
  })
  // A plugin may have left a timer or a socket open, so the exit is explicit, once all is written.
  .then((code) => stderr("", () => stdout("", () => exit(code))));
