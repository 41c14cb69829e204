import { LongshoreError, UsageError } from "../errors.js";
import { didYouMean, quote } from "../support/text.js";
import { checkUsage, parseArguments } from "./arguments.js";
import type { Command } from "./command.js";
import { check } from "./commands/check.js";
import { create } from "./commands/create.js";
import { docs } from "./commands/docs.js";
import { doctor } from "./commands/doctor.js";
import { generate } from "./commands/generate.js";
import { list } from "./commands/list.js";
import { show } from "./commands/show.js";
import { printHelp, printOverview } from "./help.js";
import type { Output } from "./output.js";

/** The build fills this in from package.json. */
declare const LONGSHORE_VERSION: string;

const COMMANDS = new Map<string, Command>(
  Object.entries({ list, show, doctor, check, create, docs, generate }),
);

const EXIT = { success: 0, faults: 1, usage: 2 };

/** Runs a command line, and resolves to the exit code. It rejects only for a fault of its own. */
export async function main(argv: string[], out: Output, uncaught: unknown[]): Promise<number> {
  let help = "longshore --help";
  try {
    const { values, positionals } = parseArguments(argv);
    const { version, ...flags } = values;
    if (positionals[0] === "help") {
      positionals.shift();
      flags.help = true;
    }
    const [name, ...args] = positionals;
    if (version) {
      out.line(LONGSHORE_VERSION);
      return EXIT.success;
    }
    if (name === undefined) {
      printOverview(COMMANDS, out);
      return flags.help ? EXIT.success : EXIT.usage;
    }
    const command = COMMANDS.get(name);
    if (!command)
      throw new UsageError(
        `There is no command ${quote(name)}.${didYouMean(name, COMMANDS.keys())}`,
      );
    help = `longshore ${name} --help`;
    if (flags.help) {
      printHelp(name, command, out);
      return EXIT.success;
    }
    checkUsage(name, command, args, flags);
    return (await command.run({ args, flags, out, uncaught })) ? EXIT.success : EXIT.faults;
  } catch (error) {
    if (!(error instanceof LongshoreError)) throw error;
    out.error(error instanceof UsageError ? `${error.message}\nSee \`${help}\`.` : error.message);
    return error instanceof UsageError ? EXIT.usage : EXIT.faults;
  }
}
