import type { Code } from "../modules/revisions.js";
import { contentOf, isSameContent } from "../support/content.js";
import { isSameValue } from "../support/equal.js";
import { groupBy } from "../support/values.js";
import { baseIdOf, formerNamesOf, type Entry } from "./entry.js";

// When two discoveries have found the same plugin. An id cannot say so: its `#2` comes from position.

/** Whether an entry is the one that was there before, with nothing changed. */
export function isUnchanged(before: Entry, after: Entry): boolean {
  return before.loader.opaque === after.loader.opaque && looksUnchanged(before, after);
}

/** The same, but for the host's `load` function, which many sources make anew at each `find`. */
export function looksUnchanged(before: Entry, after: Entry): boolean {
  if (before === after) return true;
  const partsOf = ({ fields, loader: { code, data, opaque } }: Entry): unknown[] => [
    code?.location,
    code?.revision,
    data,
    opaque === undefined,
    fields.target,
    fields.package,
    fields.details,
  ];
  return isSameValue(partsOf(before), partsOf(after));
}

/** The ways to know another revision of the same file or package, the surest first. */
export const REVISION_TESTS = (["route", "location"] as const).map(
  (key) =>
    ({ loader: { code: before } }: Entry, { loader: { code: after } }: Entry): boolean =>
      before?.[key] !== undefined && before[key] === after?.[key] && !isSameCode(before, after),
);

function isSameCode(a: Code | undefined, b: Code | undefined): boolean {
  return a?.location === b?.location && a?.revision === b?.revision;
}

/** An old entry, with all that says where a new one stands among the others. */
export function inPlaceOf(old: Entry, entry: Entry): Entry {
  const { id, via, name, fields } = entry;
  return old.with({ id, via, name, formerNames: formerNamesOf(entry), item: fields.item });
}

/**
 * A list may name one plugin many times. Above this number, any change of its config counts as a move,
 * which saves comparing each with each.
 */
const MOST_REPEATS = 20;

/**
 * Whether a listed plugin may now stand for another item. A list names its repeats `a`, `a#2` and so on,
 * so when an item is moved or removed, its name goes to another.
 */
export function mayBeAnotherItem(
  { fields: { item: old } }: Entry,
  { fields: { item } }: Entry,
): boolean {
  if (!old || !item) return false;
  if (item.repeats.length < old.repeats.length) return true;
  if (old.config === undefined || isSameContent(old.content, item.content)) return false;
  return (
    item.repeats.length > MOST_REPEATS ||
    item.repeats.some((config) => isSameContent(old.content, contentOf(config)))
  );
}

/** Takes the pairs that pass a test out of both sets. Only entries of one package can pair, and only by the names in `namesOf`. */
export function takePairs<A extends { readonly entry: Entry }, B extends { readonly entry: Entry }>(
  before: Set<A>,
  after: Set<B>,
  test: (before: A, after: B) => boolean,
  namesOf = (entry: Entry): readonly string[] => [entry.name],
): [before: A, after: B][] {
  if (before.size === 0 || after.size === 0) return [];
  const groups = groupBy(before, ({ entry }) => baseIdOf(entry));
  const pairs: [A, B][] = [];
  for (const item of after) {
    const { package: from, namespace } = item.entry;
    const rivals = namesOf(item.entry).map(
      (name) => groups.get(baseIdOf({ package: from, namespace, name })) ?? [],
    );
    let index = -1;
    const group = rivals.find((olds) => (index = olds.findIndex((old) => test(old, item))) !== -1);
    if (!group) continue;
    const [old] = group.splice(index, 1) as [A];
    before.delete(old);
    after.delete(item);
    pairs.push([old, item]);
  }
  return pairs;
}

/** Drops an entry that two sources both reach, and numbers the rest that would share an id. */
export function withUniqueIds(entries: readonly Entry[]): Entry[] {
  const byId = new Map<string, Entry>();
  const counts = new Map<string, number>();
  const seen = new Set<unknown>();
  for (const entry of entries) {
    const base = baseIdOf(entry);
    const { dir } = entry.package;
    const isOnDisk = dir !== "" && (entry.target ?? entry.loader.roots) !== undefined;
    const place = isOnDisk ? `${base}\0${dir}\0${entry.target}` : entry;
    if (seen.has(place)) continue;
    seen.add(place);
    let id = base;
    let count = counts.get(base) ?? 1;
    while (byId.has(id)) id = `${base}#${++count}`;
    counts.set(base, count);
    byId.set(id, id === entry.id ? entry : entry.with({ id }));
  }
  return [...byId.values()];
}
