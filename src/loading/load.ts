import type { DiscoveryResult } from "../discovery/source.js";
import { describeEntry } from "../entry-point.js";
import { now } from "../support/time.js";
import { needsRestart, type Candidate } from "./candidate.js";
import { resolveConflicts } from "./conflicts.js";
import type { LoadContext } from "./context.js";
import type { AnyExtension } from "./extension.js";
import { importAll } from "./import.js";
import type { Previous } from "./previous.js";
import { reportOutcome } from "./report.js";
import { selectEntries } from "./select.js";
import { createSnapshot, type Snapshot } from "./snapshot.js";
import { startPlugin } from "./start.js";

/** One load or reload. */
export interface LoadRequest {
  readonly discover: () => DiscoveryResult;
  readonly signal: AbortSignal | undefined;
  /** For a reload: what the last load left. */
  readonly previous?: Previous;
}

/** The load path, from top to bottom. If it rejects, nothing new lives on. */
export async function loadSnapshot(
  context: LoadContext,
  { discover, signal, previous }: LoadRequest,
): Promise<Snapshot> {
  const { settings, policy, instances } = context;
  signal?.throwIfAborted();

  const began = now();
  const { candidates, report } = selectEntries(discover(), context);
  previous?.matchEntries(candidates);
  for (const { entry } of candidates.filter(needsRestart))
    settings.log.warn(
      `${describeEntry(entry)} has changed on disk. Restart the process to run the new code.`,
    );

  const discovered = now();
  await importAll(candidates.filter(isNew), settings, signal);
  previous?.matchExports(candidates);

  const imported = now();
  const run = async (candidate: Candidate): Promise<void> => {
    if (isNew(candidate)) await startPlugin(candidate, context, signal);
    signal?.throwIfAborted();
    // In a strict load, what a failure means depends on who gets the name.
    if (!policy.strict) await reportOutcome(candidate, report, context);
    signal?.throwIfAborted();
  };
  const restart = async (candidate: Candidate): Promise<void> => {
    candidate.lost = candidate.failure = candidate.imported = undefined;
    await importAll([candidate], settings, signal);
    await run(candidate);
  };
  let inUse: readonly AnyExtension[] = [];
  try {
    for (const candidate of candidates) await run(candidate);
    const winners = await resolveConflicts(candidates, context, restart);
    if (policy.strict) {
      for (const candidate of candidates) await reportOutcome(candidate, report, context);
      for (const { failure } of winners) if (failure) throw failure;
    }

    const started = now();
    const snapshot = createSnapshot(
      report,
      candidates,
      winners.map(({ extension }) => extension!),
      {
        discoverMs: discovered - began,
        importMs: imported - discovered,
        invokeMs: started - imported,
        totalMs: started - began,
      },
    );
    await policy.verify?.(snapshot);
    signal?.throwIfAborted();
    inUse = snapshot.extensions;
    return snapshot;
  } finally {
    await instances.drop(
      candidates.map(({ made }) => made),
      inUse,
    );
  }
}

function isNew({ kept, lost }: Candidate): boolean {
  return !kept && !lost;
}
