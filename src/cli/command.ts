import { expectOption } from "../support/options.js";
import type { Output } from "./output.js";

/** Every flag of any command: the name of its value, if it takes one, and its line of help. */
export const FLAGS = {
  root: [
    "path",
    "Start from the package at this path, not the working directory's. May be repeated.",
  ],
  scan: [
    "mode",
    '"dependencies" (the default), or "installed" for every package at the top of node_modules.',
  ],
  dir: ["path", "Also search the packages in this folder. May be repeated."],
  all: [
    undefined,
    "Also list the entries that are denied, and say which are for another platform.",
  ],
  js: [undefined, "Write JavaScript in place of TypeScript."],
  json: [undefined, "Print JSON."],
  strict: [undefined, "Count warnings as faults, except that a plugin is slow."],
  timeout: ["ms", "How long an import may take. The default is 10000."],
  slow: ["ms", "Warn of imports that take longer than this. The default is 500."],
  detailed: [undefined, "Give each plugin a section, not a line."],
  out: ["path", "Where to write."],
  namespace: ["name", "Include only this namespace, which may have * in it. May be repeated."],
  check: [undefined, "Write nothing, and fail if the file is out of date."],
  help: [undefined, "Show this help."],
} as const;

export type Flag = keyof typeof FLAGS;

/** The flags that were given. One with a value has them all, in order. */
export type Flags = {
  readonly [F in Flag]?: (typeof FLAGS)[F][0] extends string ? string[] : boolean;
};

export interface Invocation {
  readonly args: readonly string[];
  readonly flags: Flags;
  readonly out: Output;
  /** Errors that plugins have thrown outside any call. */
  readonly uncaught: unknown[];
}

export interface Command {
  /** `<required>` and `[optional]` arguments. */
  readonly args: readonly string[];
  readonly summary: string;
  readonly flags: readonly Flag[];
  /** Resolves to whether all was well. */
  run(invocation: Invocation): boolean | Promise<boolean>;
}

export function millisecondsOf(flags: Flags, flag: "timeout" | "slow", fallback: number): number {
  const given = flags[flag]?.at(-1);
  expectOption(
    given === undefined || Number(given) > 0,
    `--${flag}`,
    "a number of milliseconds above 0",
    given,
  );
  return Number(given ?? fallback);
}
