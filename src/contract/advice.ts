import { Entry } from "../discovery/entry.js";
import type { EntryPoint } from "../entry-point.js";
import type { Box } from "../support/box.js";
import { listOf, printable, quote } from "../support/text.js";
import { isClass, isRecord } from "../support/values.js";
import { membersOf, type ContractSpec } from "./contract.js";
import { chainOf, descriptorsOf, holderOf } from "./members.js";
import { isTypoFor } from "./optional.js";

/** What the caller knows, besides the value that is checked. */
export interface Clues {
  /** The export that the value is, or was made from. */
  readonly exported?: Box;
  /** How the user can have an instance checked in place of a class or function, if there is a way. */
  readonly howToInvoke?: string | undefined;
}

/** What to do about members that a plugin lacks. Often they are there, but in the wrong place. */
export function fixForMissing(
  plugin: unknown,
  missing: readonly string[],
  spec: ContractSpec,
  about: EntryPoint | string,
  { exported = { value: plugin }, howToInvoke }: Clues,
): string {
  const statics = isClass(exported.value) ? methodsOf(exported.value) : [];
  const misplaced = missing.find((member) => statics.includes(member));
  if (misplaced !== undefined) return `Its ${misplaced}() is static. Take out \`static\`.`;

  const others = methodsOf(holderOf(plugin)).filter((other) => !membersOf(spec).includes(other));
  const typo = others.find((other) => missing.some((member) => isTypoFor(other, member)));
  const mayBeElsewhere =
    typo === undefined && missing.length === spec.methods.length + spec.properties.length;
  const inherited = missing.filter((member) => methodsOf(holderOf(plugin)).includes(member));
  return [
    inherited.length > 0 &&
      `It has ${listOf(inherited.map((member) => `${member}()`))} only from its contract, and a plugin must have its own of each method in \`methods\`.`,
    typo !== undefined && `It has ${printable(typo)}(), which may be a typo.`,
    "Implement what is missing, or update the plugin.",
    mayBeElsewhere && about instanceof Entry && nameAnExport(about, exported),
    howToInvoke &&
      typeof plugin === "function" &&
      `Class fields and the results of functions count only ${howToInvoke}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** It does not guess which export is meant, since a helper or a base class may fit the contract too. */
function nameAnExport(entry: Entry, { value, isWholeModule }: Box): string | undefined {
  if (!isWholeModule || !isRecord(value)) return undefined;
  // CommonJS may export an instance, whose fields are no exports.
  if ([...chainOf(value)].length > 2) return undefined;
  const names = Object.keys(value).filter((name) => name !== "__esModule");
  if (names.length === 0) return "Its module exports nothing. Export the plugin as the default.";
  const { declaredIn, item } = entry.fields;
  const how = declaredIn
    ? `declare it beside the pattern: ${quote(entry.name)}: ${quote(`${entry.module}:name`)}`
    : (entry.loader.roots ?? item)
      ? 'add ":name" to the target'
      : "export it as the default";
  return `Its module has no default export, so the whole module is the plugin. If one of its exports is meant (${listOf(names.map(printable), 5)}), ${how}.`;
}

function methodsOf(subject: unknown): string[] {
  return [...descriptorsOf(subject)].flatMap(([name, { value }]) =>
    typeof value === "function" ? name : [],
  );
}
