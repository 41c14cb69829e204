import type { EntryPoint } from "../entry-point.js";
import { isSameContent } from "../support/content.js";
import type { Entry } from "./entry.js";
import { isUnchanged, looksUnchanged, REVISION_TESTS, takePairs } from "./identity.js";

/** How the entry points differ from those before. */
export interface Changes {
  /** New entries. */
  readonly added: readonly EntryPoint[];
  /** Entries that are gone. */
  readonly removed: readonly EntryPoint[];
  /** Entries whose version, declaration, file, or config or place in a list has changed, as they are now. */
  readonly changed: readonly EntryPoint[];
}

export function diffEntries(
  before: readonly Entry[],
  after: readonly Entry[],
): Record<keyof Changes, Entry[]> {
  const gone = new Set(before.map((entry) => ({ entry })));
  const come = new Set(after.map((entry) => ({ entry })));
  const take = (test: (before: Entry, after: Entry) => boolean): [before: Entry, after: Entry][] =>
    takePairs(gone, come, (a, b) => test(a.entry, b.entry)).map(([a, b]) => [a.entry, b.entry]);
  const same = [isUnchanged, looksUnchanged].flatMap(take);
  const changed = new Set([
    ...changedInList(same, before, after),
    ...[...REVISION_TESTS, isSamePlace].flatMap(take).map(([, entry]) => entry),
  ]);
  return {
    added: [...come].map(({ entry }) => entry),
    removed: [...gone].map(({ entry }) => entry),
    changed: after.filter((entry) => changed.has(entry)),
  };
}

function isSamePlace(before: Entry, after: Entry): boolean {
  return before.package.dir === after.package.dir || !(before.loader.code ?? after.loader.code);
}

/** The entries that are the same, but that a list now gives another config or another place. */
function changedInList(
  same: [Entry, Entry][],
  before: readonly Entry[],
  after: readonly Entry[],
): Entry[] {
  const listed = new Map(same.filter(([old, entry]) => old.fields.item && entry.fields.item));
  const stayed = new Set(listed.values());
  const oldOrder = before.filter((old) => listed.has(old));
  return after
    .filter((entry) => stayed.has(entry))
    .filter((entry, index) => {
      const old = oldOrder[index]!;
      return (
        listed.get(old) !== entry ||
        !isSameContent(old.fields.item!.content, entry.fields.item!.content)
      );
    });
}
