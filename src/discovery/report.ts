import type { Problem, Skipped } from "../entry-point.js";
import type { DiscoveryResult } from "./source.js";

/** What a load found, and what it left out. It explains a plugin that is not there. */
export interface LoadReport {
  readonly namespace: string;
  readonly found: DiscoveryResult;
  readonly problems: Problem[];
  readonly skipped: Skipped[];
}

/** The report of a load that has only discovered so far. */
export function beginReport(namespace: string, found: DiscoveryResult): LoadReport {
  const problems = found.problems.map(({ entryPoint, error }) =>
    entryPoint ? { entryPoint, error } : { error },
  );
  return { namespace, found, problems, skipped: [] };
}
