import { declarerOf, reasonToSkip, type Entry } from "../discovery/entry.js";
import { describeEmpty, describeSkipped } from "../discovery/explain.js";
import { beginReport, type LoadReport } from "../discovery/report.js";
import type { DiscoveryResult, SourceProblem } from "../discovery/source.js";
import { describeEntry } from "../entry-point.js";
import { ManifestError, type LongshoreError } from "../errors.js";
import { withinCapacity } from "./capacity.js";
import { warnOfUnknownKeys } from "./configure.js";
import type { LoadContext } from "./context.js";
import { inCallOrder } from "./order.js";

/** Chooses the entries to load, in their final order, and begins the report. */
export function selectEntries(
  found: DiscoveryResult,
  { policy, settings }: LoadContext,
): { entries: readonly Entry[]; report: LoadReport } {
  const { namespace, log } = settings;
  const report = beginReport(namespace, found, policy.names, log);
  warnOfUnknownKeys(report, settings);
  const names = report.names && new Set(report.names);
  const chosen = found.entries.filter((entry) => {
    const isWanted = names?.has(entry.name) ?? true;
    if (log.verbose)
      log.debug(`${describeEntry(entry)} is ${isWanted ? "selected" : "not asked for"}.`);
    const reason = isWanted ? reasonToSkip(entry) : undefined;
    if (reason !== undefined) report.skipped.push({ entryPoint: entry, reason });
    return isWanted && reason === undefined;
  });
  if (log.verbose) for (const skipped of report.skipped) log.debug(describeSkipped(skipped));
  // Aliases make a former name work in `needs`, so this is only for the warning.
  for (const { needs } of chosen) needs.forEach(report.currentName);
  const { ordered, cycles } = inCallOrder(withinCapacity(chosen, report), {
    ...policy,
    names: report.names,
  });
  for (const error of cycles) report.problems.push({ error });
  const fault = settings.rejects && firstFault(report);
  if (fault) throw fault;
  policy.beforeImport?.(ordered, report);
  for (const { error } of report.problems) log.warn(error.message);
  if (log.thorough && found.entries.length === 0) log.debug(describeEmpty(found));
  return { entries: ordered, report };
}

/** The first problem that has cost this load a plugin, or may have. */
function firstFault({ found, problems, names }: LoadReport): LongshoreError | undefined {
  const declarers = new Set(found.entries.map((entry) => declarerOf(entry).dir));
  const matters = ({ error, about, entryPoint }: SourceProblem): boolean => {
    const name = about?.name ?? entryPoint?.name;
    if (name !== undefined) return names?.includes(name) ?? true;
    if (!(error instanceof ManifestError) || error.namespace !== undefined) return true;
    // A whole manifest is at fault. That matters only if it is the host's own, or its package had plugins
    // in this namespace.
    return !about?.package || declarers.has(about.package.dir);
  };
  return [...found.problems, ...problems.slice(found.problems.length)].find(matters)?.error;
}
