import type { Entry } from "../discovery/entry.js";
import { describeDeprecation } from "../discovery/explain.js";
import { describeEntry } from "../entry-point.js";
import { listOf, quote } from "../support/text.js";
import { finding, type Finding } from "./findings.js";

/** A few words on an entry's former names and its deprecation, for a table. */
export function historyOf({ formerNames = [], deprecated }: Entry): string[] {
  return [
    ...(formerNames.length > 0 ? [`formerly ${formerNames.join(", ")}`] : []),
    ...(deprecated ? [`deprecated: ${deprecated}`] : []),
  ];
}

/** They are notes, since a package may offer such a plugin to a host that does not use it. */
export function historyNotes(entry: Entry): Finding[] {
  const { formerNames = [], deprecated } = entry;
  const renamed = `${describeEntry(entry)} was called ${listOf(formerNames.map(quote))} before.`;
  return [
    ...(formerNames.length > 0 ? [finding("note", "renamed", renamed, entry)] : []),
    ...(deprecated ? [finding("note", "deprecated", describeDeprecation(entry), entry)] : []),
  ];
}
