import type { EntryPoint } from "../entry-point.js";
import { printable, quote } from "../support/text.js";
import { isClass, isRecord } from "../support/values.js";
import { membersOf, type ContractSpec } from "./contract.js";
import { descriptorsOf, holderOf, missingFrom } from "./members.js";
import { isTypoFor } from "./optional.js";

/** What the caller knows, besides the value that is checked. */
export interface Clues {
  /** The export, where the value is what was made of that. */
  readonly exported?: unknown;
  /** How the user can have an instance checked in place of a class or function, if there is a way. */
  readonly howToInvoke?: string | undefined;
}

/** What to do about members that a plugin lacks. Often they are there, but in the wrong place. */
export function fixForMissing(
  plugin: unknown,
  missing: readonly string[],
  spec: ContractSpec,
  about: EntryPoint | string,
  { exported = plugin, howToInvoke }: Clues,
): string {
  const isWholeModule = typeof about !== "string" && about.target && about.attr === undefined;
  const name = isWholeModule ? exportThatFits(exported, spec) : undefined;
  if (name !== undefined)
    return `The target names no export, and ${quote(name)} fits. Add ${quote(`:${name}`)} to the target.`;

  const statics = isClass(exported) ? methodsOf(exported) : [];
  const misplaced = missing.find((member) => statics.includes(member));
  if (misplaced !== undefined) return `Its ${misplaced}() is static. Take out \`static\`.`;

  const others = methodsOf(holderOf(plugin)).filter((other) => !membersOf(spec).includes(other));
  const typo = others.find((other) => missing.some((member) => isTypoFor(other, member)));
  return [
    typo !== undefined && `It has ${printable(typo)}(), which may be a typo.`,
    "Implement what is missing, or update the plugin.",
    howToInvoke &&
      typeof plugin === "function" &&
      `Class fields and the results of functions count only ${howToInvoke}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function exportThatFits(exports: unknown, spec: ContractSpec): string | undefined {
  if (!isRecord(exports)) return undefined;
  try {
    return Object.keys(exports).find(
      (name) => missingFrom(holderOf(exports[name]), spec).length === 0,
    );
  } catch {
    return undefined; // Compilers write exports as getters, so getters are run, and one may throw.
  }
}

function methodsOf(subject: unknown): string[] {
  return [...descriptorsOf(subject)].flatMap(([name, { value }]) =>
    typeof value === "function" ? name : [],
  );
}
