import type { Entry } from "../discovery/entry.js";
import { beginReport, describeEmpty, type LoadReport } from "../discovery/explain.js";
import type { DiscoveryResult } from "../discovery/source.js";
import { describeEntry } from "../entry-point.js";
import type { Candidate } from "./candidate.js";
import type { LoadContext, LoadPolicy } from "./context.js";
import { orderEntries, type Order } from "./order.js";

/** Chooses the entries to load, in their final order, and begins the report. */
export function selectEntries(
  found: DiscoveryResult,
  { policy, settings: { namespace, log } }: LoadContext,
): { candidates: Candidate[]; report: LoadReport } {
  const { ordered, cycles } = chosenInOrder(found.entries, policy);
  const report = beginReport(namespace, found);
  for (const error of cycles) report.problems.push({ error });
  policy.beforeImport?.(ordered, report);
  for (const { error } of report.problems) log.warn(error.message);
  if (log.verbose) {
    const chosen = new Set(ordered);
    for (const entry of found.entries)
      log.debug(`${describeEntry(entry)} is ${chosen.has(entry) ? "selected" : "not asked for"}.`);
  }
  if (log.thorough && found.entries.length === 0) log.debug(describeEmpty(found));
  return { candidates: ordered.map((entry) => ({ entry })), report };
}

function chosenInOrder(entries: readonly Entry[], { names, nameOrder }: LoadPolicy): Order<Entry> {
  if (!names) return orderEntries(entries);
  const rank = new Map(names.map((name, index) => [name, index]));
  const { ordered, cycles } = orderEntries(entries.filter((entry) => rank.has(entry.name)));
  if (!nameOrder) return { ordered, cycles };
  return { ordered: ordered.toSorted((a, b) => rank.get(a.name)! - rank.get(b.name)!), cycles: [] };
}
