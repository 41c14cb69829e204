import { aliasesOf, type Entry } from "../discovery/entry.js";
import { groupBy, indexBy } from "../support/values.js";
import { sortGraph } from "./graph.js";

/** One plugin that another needs. */
export interface Need {
  /** As it is written in `needs`, or the name of an entry of the package that is written there. */
  readonly name: string;
  /** The entries that compete to be it. There are none if it is absent. */
  readonly providers: readonly Entry[];
}

/** Who needs whom, among the entries of a load. */
export interface StartPlan {
  /** The order of calls, but with each entry after those that it needs. */
  readonly order: readonly Entry[];
  readonly byName: ReadonlyMap<string, readonly Entry[]>;
  /** Only for the entries that have needs. */
  readonly needs: ReadonlyMap<Entry, readonly Need[]>;
}

/** `keepsOne` says whether the manager keeps only one of the plugins that share a name. */
export function planOfStarts(entries: readonly Entry[], keepsOne: boolean): StartPlan {
  const byName = groupBy(entries, ({ name }) => name);
  const dependants = entries.filter(({ needs }) => needs.length > 0);
  if (dependants.length === 0) return { order: entries, byName, needs: new Map() };

  const byAlias = indexBy(entries, aliasesOf);
  const byPackage = groupBy(entries, (entry) => entry.package.name);
  /**
   * The entries of a name that could meet a need of `asker`. An entry cannot need itself. If the manager
   * keeps one plugin for each name, it cannot need another of its own name either.
   */
  const named = (name: string | undefined, asker: Entry): readonly Entry[] => {
    const all = byName.get(name!) ?? [];
    if (name !== asker.name) return all;
    return keepsOne ? [] : all.filter((entry) => entry !== asker);
  };
  const needsFor = (name: string, asker: Entry): Need[] => {
    const providers = named(byName.has(name) ? name : byAlias.get(name)?.[0]?.name, asker);
    const members = providers.length > 0 ? [] : (byPackage.get(name) ?? []);
    const parts = members
      .filter((member) => member !== asker)
      .map((member) => ({
        name: member.name,
        providers: keepsOne ? named(member.name, asker) : [member],
      }))
      .filter((part) => part.providers.length > 0);
    return parts.length > 0 ? parts : [{ name, providers }];
  };
  const needs = new Map(
    dependants.map((entry) => [entry, entry.needs.flatMap((name) => needsFor(name, entry))]),
  );
  const parts = sortGraph(
    entries,
    (entry) => needs.get(entry)?.map(({ providers }) => providers) ?? [],
  );
  // In a cycle, the last entry goes first. It fails because its need has not started, and the others then
  // fail because it has failed.
  return { order: parts.flatMap((part) => part.toReversed()), byName, needs };
}
