import type { Entry } from "../discovery/entry.js";
import { describeSkipped, type LoadReport } from "../discovery/explain.js";
import type { DiscoveryResult } from "../discovery/source.js";
import { describeEntry } from "../entry-point.js";
import { messageOf } from "../support/text.js";
import { now } from "../support/time.js";
import { isDisabled } from "../support/values.js";
import type { Candidate } from "./candidate.js";
import type { LoadContext } from "./context.js";
import type { AnyExtension } from "./extension.js";
import { importAll } from "./import.js";
import { selectEntries } from "./select.js";
import { createSnapshot, type Snapshot } from "./snapshot.js";
import { startPlugin } from "./start.js";

/** One load or reload. */
export interface LoadRequest {
  readonly discover: () => DiscoveryResult;
  readonly signal: AbortSignal | undefined;
  /** The running extension that an entry should keep, if any. */
  readonly keep?: (entry: Entry) => AnyExtension | undefined;
}

/** The load path, from top to bottom. If it rejects, nothing new lives on. */
export async function loadSnapshot(
  context: LoadContext,
  { discover, signal, keep }: LoadRequest,
): Promise<Snapshot> {
  const { settings, policy, instances } = context;
  signal?.throwIfAborted();

  const began = now();
  const { candidates, report } = selectEntries(discover(), context);
  for (const candidate of candidates) candidate.extension = keep?.(candidate.entry);
  const fresh = candidates.filter(({ extension }) => !extension);

  const discovered = now();
  await importAll(fresh, settings, signal);

  const imported = now();
  let kept = new Set<AnyExtension>();
  try {
    for (const candidate of candidates) {
      if (!candidate.extension) await startPlugin(candidate, context, signal);
      signal?.throwIfAborted();
      await reportOutcome(candidate, report, context);
      signal?.throwIfAborted();
    }

    const started = now();
    const snapshot = createSnapshot(report, extensionsOf(candidates), context, {
      discoverMs: discovered - began,
      importMs: imported - discovered,
      invokeMs: started - imported,
      totalMs: started - began,
    });
    await policy.verify?.(snapshot);
    signal?.throwIfAborted();
    kept = new Set(snapshot.extensions);
    return snapshot;
  } finally {
    await instances.drop(extensionsOf(fresh).filter((extension) => !kept.has(extension)));
  }
}

function extensionsOf(candidates: readonly Candidate[]): AnyExtension[] {
  return candidates.flatMap(({ extension }) => extension ?? []);
}

async function reportOutcome(
  { entry, failure }: Candidate,
  { problems, skipped }: LoadReport,
  { settings: { log, onLoadFailure }, policy }: LoadContext,
): Promise<void> {
  if (!failure) {
    if (log.verbose) log.debug(`${describeEntry(entry)} is loaded.`);
  } else if (isDisabled(failure)) {
    skipped.push({ entryPoint: entry, reason: messageOf(failure) });
    if (log.verbose) log.debug(describeSkipped(skipped.at(-1)!));
  } else {
    problems.push({ entryPoint: entry, error: failure });
    if (onLoadFailure) await onLoadFailure(entry, failure);
    else if (!policy.strict) log.error(failure.message);
    if (policy.strict) throw failure;
  }
}
