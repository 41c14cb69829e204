import type { EntryPoint } from "../entry-point.js";
import type { Entry } from "./entry.js";
import { isUnchanged, looksUnchanged, REVISION_TESTS, takePairs } from "./identity.js";

/** How the entry points differ from those before. */
export interface Changes {
  /** New entries. */
  readonly added: readonly EntryPoint[];
  /** Entries that are gone. */
  readonly removed: readonly EntryPoint[];
  /** Entries whose version, declaration or file has changed, as they are now. */
  readonly changed: readonly EntryPoint[];
}

export function diffEntries(
  before: readonly Entry[],
  after: readonly Entry[],
): Record<keyof Changes, Entry[]> {
  const gone = new Set(before.map((entry) => ({ entry })));
  const come = new Set(after.map((entry) => ({ entry })));
  const take = (test: (before: Entry, after: Entry) => boolean): Entry[] =>
    takePairs(gone, come, (a, b) => test(a.entry, b.entry)).map(([, { entry }]) => entry);
  take(isUnchanged);
  take(looksUnchanged);
  const changed = new Set([...REVISION_TESTS, isSamePlace].flatMap(take));
  return {
    added: [...come].map(({ entry }) => entry),
    removed: [...gone].map(({ entry }) => entry),
    changed: after.filter((entry) => changed.has(entry)),
  };
}

function isSamePlace(before: Entry, after: Entry): boolean {
  return before.package.dir === after.package.dir || !(before.loader.code ?? after.loader.code);
}
