import type { Problem, Skipped } from "../entry-point.js";
import { STDERR, type Log } from "../support/log.js";
import { currentNamesIn, type CurrentName } from "./renames.js";
import type { DiscoveryResult } from "./source.js";

/** What a load found, and what it left out. It explains a plugin that is not there. */
export interface LoadReport {
  readonly namespace: string;
  readonly found: DiscoveryResult;
  readonly currentName: CurrentName;
  /** The names that were asked for, unless all were. None is a former name. */
  readonly names?: readonly string[] | undefined;
  readonly problems: Problem[];
  readonly skipped: Skipped[];
}

/** The report of a load that has only discovered so far. */
export function beginReport(
  namespace: string,
  found: DiscoveryResult,
  asked?: readonly string[],
  log: Log = STDERR,
): LoadReport {
  const currentName = currentNamesIn(found, log);
  const names = asked && [...new Set(asked.map(currentName))];
  const problems = found.problems.map(({ entryPoint, item, error }) => ({
    ...(entryPoint && { entryPoint }),
    ...(item !== undefined && { item }),
    error,
  }));
  return { namespace, found, currentName, names, problems, skipped: [] };
}

/** Returns a function that says whether a name was skipped or denied, with no plugin of that name at fault. */
export function leftOutOnPurpose({
  found,
  currentName,
  skipped,
  problems,
}: LoadReport): (name: string) => boolean {
  const names = new Set([
    ...skipped.map(({ entryPoint }) => entryPoint.name),
    ...(found.withheld ?? []).map(({ name }) => name),
  ]);
  for (const { entryPoint } of problems) names.delete(entryPoint?.name);
  return (name) => names.has(currentName(name));
}
