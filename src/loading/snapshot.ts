import type { LoadReport } from "../discovery/explain.js";
import { resolveNames } from "./conflicts.js";
import type { LoadContext } from "./context.js";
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
}

/** Resolves conflicts, and freezes the result. */
export function createSnapshot(
  report: LoadReport,
  loaded: readonly AnyExtension[],
  { settings, policy: { onDuplicate } }: LoadContext,
  timings: ManagerTimings,
): Snapshot {
  const byName =
    onDuplicate === "share"
      ? new Map(loaded.map((extension) => [extension.name, extension]))
      : resolveNames(report.namespace, loaded, settings.resolver, settings.log);
  const extensions = onDuplicate === "drop" ? [...byName.values()] : [...loaded];
  for (const part of [report.problems, report.skipped, extensions, timings]) Object.freeze(part);
  return { ...report, extensions, byName, timings };
}
