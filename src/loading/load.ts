import { describeEntry, type Entry, type Problem } from "../discovery/entry-point.js";
import {
  describeEmpty,
  describeSkipped,
  type LoadReport,
  type Skipped,
} from "../discovery/explain.js";
import type { DiscoveryResult } from "../discovery/source.js";
import { LongshoreError } from "../errors.js";
import { loadError } from "../modules/failure.js";
import { messageOf } from "../support/text.js";
import { now } from "../support/time.js";
import { isDisabled } from "../support/values.js";
import { resolveNames } from "./conflicts.js";
import type { AnyExtension } from "./extension.js";
import { importAll, traceLoad } from "./import.js";
import type { Settings } from "./options.js";
import { orderEntries } from "./order.js";
import { startOne, type LoadContext } from "./start.js";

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

/** All that one manager's loading has that another's has not. */
export interface LoadPolicy {
  /** Only these names are imported. */
  readonly names?: readonly string[] | undefined;
  /** Whether `names` also gives the order. */
  readonly nameOrder?: boolean | undefined;
  /** What becomes of extensions with one name: all stay and one answers to it (the default), one stays, or all stay as equals. */
  readonly onDuplicate?: "resolve" | "drop" | "share";
  /** Whether a plugin's failure rejects the load. */
  readonly strict?: boolean;
  readonly check?: ((extension: never) => unknown) | undefined;
  /** Sees the chosen entries before any is imported, and may throw. */
  readonly beforeImport?: (entries: readonly Entry[], report: LoadReport) => void;
  /** Sees the result before it is put to use, and may throw. */
  readonly verify?: (snapshot: Snapshot) => unknown;
}

/** One load or reload. */
export interface Job {
  readonly discover: () => DiscoveryResult;
  readonly policy: LoadPolicy;
  readonly signal: AbortSignal | undefined;
  /** The running extension that an entry should keep, if any. */
  readonly keep?: (entry: Entry) => AnyExtension | undefined;
}

/** The loading core: discover, select, order, import, start. If it rejects, nothing new lives on. */
export async function loadSnapshot(
  context: LoadContext,
  { discover, policy, signal, keep }: Job,
): Promise<Snapshot> {
  const { settings, instances } = context;
  const { namespace, log } = settings;
  signal?.throwIfAborted();

  const started = now();
  const found = discover();
  const { ordered, cycles } = select(found.entries, policy);
  const problems: Problem[] = [...found.problems, ...cycles.map((error) => ({ error }))];
  const skipped: Skipped[] = [];
  const report: LoadReport = { namespace, found, problems, skipped };
  policy.beforeImport?.(ordered, report);
  for (const { error } of problems) log.warn(error.message);
  if (log.verbose) narrateSelection(ordered, found, settings);

  const discovered = now();
  const kept = ordered.map((entry) => keep?.(entry));
  const imports = await importAll(
    ordered.filter((_, index) => !kept[index]),
    settings,
    signal,
  );

  const imported = now();
  const loaded: AnyExtension[] = [];
  const made = new Set<AnyExtension>();
  try {
    for (const [index, entry] of ordered.entries()) {
      const result = imports.get(entry);
      try {
        if (result && "error" in result) throw result.error;
        const extension =
          kept[index] ??
          (await traceLoad(entry, "start", () => startOne(entry, result!, context, signal)));
        loaded.push(extension);
        if (result) made.add(extension);
        if (log.verbose)
          log.debug(`${describeEntry(entry)} is ${result ? "loaded" : "kept as it is"}.`);
      } catch (thrown) {
        signal?.throwIfAborted();
        if (isDisabled(thrown)) {
          skipped.push({ entryPoint: entry, reason: messageOf(thrown) });
          if (log.verbose) log.debug(describeSkipped(skipped.at(-1)!));
        } else {
          const error =
            thrown instanceof LongshoreError
              ? thrown
              : loadError(describeEntry(entry), "loaded", thrown);
          problems.push({ entryPoint: entry, error });
          if (settings.onLoadFailure) await settings.onLoadFailure(entry, error);
          else if (!policy.strict) log.error(error.message);
          if (policy.strict) throw error;
        }
      }
      signal?.throwIfAborted();
    }

    const done = now();
    const snapshot = assemble(report, loaded, settings, policy, {
      discoverMs: discovered - started,
      importMs: imported - discovered,
      invokeMs: done - imported,
      totalMs: done - started,
    });
    await policy.verify?.(snapshot);
    signal?.throwIfAborted();
    const winners = new Set(snapshot.extensions);
    await instances.drop([...made].filter((extension) => !winners.has(extension)));
    return snapshot;
  } catch (error) {
    await instances.drop([...made]);
    throw error;
  }
}

function select(
  entries: readonly Entry[],
  { names, nameOrder }: LoadPolicy,
): ReturnType<typeof orderEntries<Entry>> {
  if (!names) return orderEntries(entries);
  const rank = new Map(names.map((name, index) => [name, index]));
  const { ordered, cycles } = orderEntries(entries.filter((entry) => rank.has(entry.name)));
  if (!nameOrder) return { ordered, cycles };
  return { ordered: ordered.toSorted((a, b) => rank.get(a.name)! - rank.get(b.name)!), cycles: [] };
}

/** Settles clashes of names, and freezes the result. */
export function assemble(
  report: LoadReport,
  loaded: readonly AnyExtension[],
  { resolver, log }: Settings,
  { onDuplicate }: LoadPolicy,
  timings: ManagerTimings,
): Snapshot {
  const byName =
    onDuplicate === "share"
      ? new Map(loaded.map((extension) => [extension.name, extension]))
      : resolveNames(report.namespace, loaded, resolver, log);
  return {
    ...report,
    problems: Object.freeze(report.problems),
    skipped: Object.freeze(report.skipped),
    extensions: Object.freeze(onDuplicate === "drop" ? [...byName.values()] : [...loaded]),
    byName,
    timings: Object.freeze(timings),
  };
}

function narrateSelection(
  chosen: readonly Entry[],
  found: DiscoveryResult,
  { log }: Settings,
): void {
  const wanted = new Set(chosen);
  for (const entry of found.entries) {
    log.debug(`${describeEntry(entry)} ${wanted.has(entry) ? "is selected" : "is not asked for"}.`);
  }
  if (found.entries.length === 0 && log.thorough) log.debug(describeEmpty(found));
}
