import type { LongshoreError } from "../../errors.js";
import type { Box } from "../../support/box.js";
import { quote, sentence } from "../../support/text.js";
import { createEntry } from "../create.js";
import { declarerOf, formerNamesOf, type Entry } from "../entry.js";
import type { DiscoveryResult, LeftOut, SourceProblem } from "../source.js";
import { isModule, unwrapped, type ListPlace, type NamedItems } from "./items.js";
import { lookUp, type Declared } from "./look-up.js";

/** Finds the entries for the items of a list. `faults` are the problems of the items that could not be read. */
export function resolveList(
  { items, off }: NamedItems,
  faults: readonly SourceProblem[],
  place: ListPlace,
  declared: Declared,
): DiscoveryResult {
  const entries: Entry[] = [];
  const problems = new Map<LongshoreError, SourceProblem>();
  const why = "turned off in the list of plugins. Turn it on to use it";
  const withheld: LeftOut[] = off.map((name) => ({ name, package: undefined, why }));

  for (const { plugin, name, listed } of items) {
    const found =
      typeof plugin === "string"
        ? lookUp(plugin, name, place, declared)
        : { entries: [entryOfValue(plugin, place.namespace, name)], problems: [], withheld: [] };
    for (const entry of found.entries) {
      const isRenamed = entry.name !== name && declared.entries.get(entry.name)?.includes(entry);
      // Under another name, an entry's own names are only for policy and `needs` to know it by.
      const names = [...listed.names, entry.name, ...formerNamesOf(entry)];
      const renaming = isRenamed
        ? { item: { ...listed, names }, formerNames: [] }
        : { item: listed };
      entries.push(entry.with({ id: undefined, name, ...renaming }));
    }
    for (const problem of found.problems)
      problems.set(problem.error, { ...problem, item: listed.text });
    withheld.push(
      ...found.withheld.map((other) => ({
        ...other,
        name,
        entry: other.entry?.with({ id: undefined, name }),
      })),
    );
  }

  // Faults in packages that the list does not name do not concern it.
  const used = new Set(entries.map((entry) => declarerOf(entry).dir));
  const shared = (declared.problems.get(undefined) ?? []).filter(
    ({ about }) => !about?.package || used.has(about.package.dir),
  );
  const explain = (name: string | undefined): string[] => [
    ...withheld
      .filter((other) => other.name === (name ?? other.name))
      .slice(0, 5)
      .map((other) => `${quote(other.name!)} is ${sentence(other.why)}`),
    items.length > 0
      ? "Searched a list of plugins. Only those on it are loaded."
      : "The list of plugins is empty, or has only patterns that match no dependency.",
  ];
  return { entries, problems: [...faults, ...shared, ...problems.values()], withheld, explain };
}

/** The entry for an item that is the plugin itself, or the module that has it. */
function entryOfValue(plugin: object, namespace: string, name: string): Entry {
  const fetch = (): Box => (isModule(plugin) ? unwrapped(plugin) : { value: plugin });
  return createEntry({ namespace, name }, { data: plugin, fetch });
}
