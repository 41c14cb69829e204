import type { LoadReport } from "../discovery/explain.js";
import type { Candidate } from "./candidate.js";
import type { AnyExtension } from "./extension.js";

/** What the last load or reload took, in milliseconds. */
export interface ManagerTimings {
  /** Finding the entry points. */
  readonly discoverMs: number;
  /** Importing them all, side by side. */
  readonly importMs: number;
  /** Constructing and initialising them, in turn. */
  readonly invokeMs: number;
  /** From start to end. */
  readonly totalMs: number;
}

/** The result of one load. A reload makes another and swaps it in. */
export interface Snapshot extends LoadReport {
  readonly extensions: readonly AnyExtension[];
  readonly byName: ReadonlyMap<string, AnyExtension>;
  readonly timings: ManagerTimings;
  /** What a reload can build on: the plugins that run, and those that lost their names. */
  readonly candidates: readonly Candidate[];
}

export function createSnapshot(
  report: LoadReport,
  candidates: readonly Candidate[],
  winners: readonly AnyExtension[],
  timings: ManagerTimings,
): Snapshot {
  const extensions = candidates.flatMap(({ extension, lost }) => (lost ? [] : (extension ?? [])));
  for (const part of [report.problems, report.skipped, extensions, timings]) Object.freeze(part);
  return {
    ...report,
    extensions,
    byName: new Map(winners.map((extension) => [extension.name, extension])),
    timings,
    candidates: candidates.filter(({ extension, lost }) => extension ?? lost),
  };
}
