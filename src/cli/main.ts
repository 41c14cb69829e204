import { parseArgs } from "node:util";
import { LongshoreError, UsageError } from "../errors.js";
import { didYouMean, messageOf, quote, sentence } from "../support/text.js";
import { FLAGS, type Command, type Flag, type Flags } from "./command.js";
import { check } from "./commands/check.js";
import { docs } from "./commands/docs.js";
import { doctor } from "./commands/doctor.js";
import { generate } from "./commands/generate.js";
import { list } from "./commands/list.js";
import { show } from "./commands/show.js";
import type { Output } from "./output.js";

/** The build fills this in from package.json. */
declare const LONGSHORE_VERSION: string;

const COMMANDS = new Map<string, Command>(
  Object.entries({ list, show, doctor, check, docs, generate }),
);

const EXIT = { success: 0, faults: 1, usage: 2 };

/** Runs a command line, and resolves to the exit code. It rejects only for a fault of its own. */
export async function main(argv: string[], out: Output, strays: unknown[]): Promise<number> {
  let help = "longshore --help";
  try {
    const { values, positionals } = parse(argv);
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
      printOverview(out);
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
    return (await command.run({ args, flags, out, strays })) ? EXIT.success : EXIT.faults;
  } catch (error) {
    if (!(error instanceof LongshoreError)) throw error;
    out.complain(
      error instanceof UsageError ? `${error.message}\nSee \`${help}\`.` : error.message,
    );
    return error instanceof UsageError ? EXIT.usage : EXIT.faults;
  }
}

function parse(argv: string[]): {
  values: Flags & { help?: boolean; version?: boolean };
  positionals: string[];
} {
  const options = Object.fromEntries(
    Object.entries(FLAGS).map(
      ([flag, [value]]) =>
        [flag, value ? { type: "string", multiple: true } : { type: "boolean" }] as const,
    ),
  );
  try {
    const short = {
      help: { type: "boolean", short: "h" },
      version: { type: "boolean", short: "v" },
    } as const;
    return parseArgs({ args: argv, options: { ...options, ...short }, allowPositionals: true });
  } catch (cause) {
    const unknown = /^Unknown option '--([^']*)'/.exec(messageOf(cause))?.[1];
    const reason = sentence(messageOf(cause).split(". To specify")[0]!);
    throw new UsageError(
      reason +
        (unknown
          ? didYouMean(
              `--${unknown}`,
              Object.keys(FLAGS).map((flag) => `--${flag}`),
            )
          : ""),
      { cause },
    );
  }
}

function checkUsage(name: string, command: Command, args: readonly string[], flags: Flags): void {
  const foreign = Object.keys(flags).find((flag) => !command.flags.includes(flag as Flag));
  if (foreign !== undefined) throw new UsageError(`\`${name}\` does not take --${foreign}.`);
  const absent = command.args[args.length];
  if (absent?.startsWith("<")) throw new UsageError(`\`${name}\` needs ${absent}.`);
  const extra = args[command.args.length];
  if (extra !== undefined)
    throw new UsageError(`\`${name}\` has no use for the argument ${quote(extra)}.`);
}

function printOverview(out: Output): void {
  out.text("Usage: longshore <command> [options]\n");
  out.table([...COMMANDS].map(([name, { args, summary }]) => [[name, ...args].join(" "), summary]));
  out.text(
    "\nEvery command has --help. The exit code is 0 for success, 1 for faults and 2 for wrong usage.",
  );
}

function printHelp(name: string, { args, summary, flags }: Command, out: Output): void {
  out.text(`Usage: longshore ${[name, ...args].join(" ")} [options]\n\n${summary}\n`);
  out.table(
    [...flags, "help" as const].map((flag) => {
      const [value, text] = FLAGS[flag];
      return [value ? `--${flag} <${value}>` : `--${flag}`, text];
    }),
  );
}
