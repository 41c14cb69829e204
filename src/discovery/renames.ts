// A plugin that has been renamed still answers to its former names. They are aliases on its entry.
import { describePackage } from "../entry-point.js";
import type { Log } from "../support/log.js";
import { quote } from "../support/text.js";
import { indexBy } from "../support/values.js";
import { formerNamesOf, type Entry } from "./entry.js";

/** All the entries that some sources know of. */
interface Known {
  readonly entries: readonly Entry[];
  readonly withheld?: readonly { readonly entry?: Entry | undefined }[];
}

/** Gives the name that a plugin has now. For a former name it warns, once. Any other name comes back as it is. */
export type CurrentName = (name: string) => string;

/** A plugin that really has a name keeps it, even if it is denied or faulty. So no entry keeps that as an alias. */
export function withoutTakenNames(
  entries: readonly Entry[],
  others: () => readonly { readonly namespace?: string | undefined; readonly name?: string }[],
): readonly Entry[] {
  if (!entries.some((entry) => formerNamesOf(entry).length > 0)) return entries;
  const taken = new Set(
    [...entries, ...others()].map(({ namespace, name }) => `${namespace}:${name}`),
  );
  return entries.map((entry) => {
    const all = formerNamesOf(entry);
    const free = all.filter((name) => !taken.has(`${entry.namespace}:${name}`));
    return free.length === all.length ? entry : entry.with({ formerNames: free });
  });
}

/** The entries of one namespace, by each former name. A denied entry counts only where no other claims the name. */
export function claimsIn({ entries, withheld = [] }: Known): Map<string, Entry[]> {
  const denied = withheld.flatMap(({ entry }) => entry ?? []);
  const claims = new Map([...indexBy(denied, formerNamesOf), ...indexBy(entries, formerNamesOf)]);
  if (claims.size > 0) for (const { name } of [...entries, ...denied]) claims.delete(name);
  return claims;
}

export function currentNamesIn(known: Known, log: Log): CurrentName {
  const claims = claimsIn(known);
  return (name) => {
    const claimants = claims.get(name);
    if (!claimants?.every((entry) => entry.name === claimants[0]!.name)) return name;
    warnOfFormerName(claimants[0]!, name, log);
    return claimants[0]!.name;
  };
}

/** The entries that have a name, or had it. It gives them all if there is no name. */
export function entriesNamed(
  entries: readonly Entry[],
  name: string | undefined,
  log: Log,
): Entry[] {
  if (name === undefined) return [...entries];
  const named = entries.filter(
    (entry) => entry.name === name || formerNamesOf(entry).includes(name),
  );
  for (const entry of named) if (entry.name !== name) warnOfFormerName(entry, name, log);
  return named;
}

export function warnOfFormerName(entry: Entry, former: string, log: Log): void {
  log.warnOnce(
    `The ${quote(entry.namespace)} plugin ${quote(former)} (${describePackage(entry.package)}) is now called ${quote(entry.name)}. Use the new name.`,
  );
}
