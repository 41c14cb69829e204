import type { DiscoveryResult } from "../discovery/source.js";
import { describeEntry } from "../entry-point.js";
import { guardImports } from "../modules/duplicate-rejection.js";
import { now } from "../runtime/node.js";
import { ignore } from "../support/values.js";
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
import { wait, waitForHost, type LoadRun, type Steps } from "./steps.js";

/** One load or reload. */
export interface LoadRequest extends LoadRun {
  readonly discover: () => DiscoveryResult;
  /** For a reload: what the last load left. */
  readonly previous?: Previous;
}

/** Loads, with the host guarded from what imports can do to it. If it throws, nothing new lives on. */
export function* loadSnapshot(context: LoadContext, request: LoadRequest): Steps<Snapshot> {
  const endGuard = guardImports();
  try {
    return yield* load(context, request);
  } finally {
    endGuard();
  }
}

/** The load path, from top to bottom. */
function* load(context: LoadContext, request: LoadRequest): Steps<Snapshot> {
  const { discover, signal, previous } = request;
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
  yield* importAll(candidates.filter(isNew), settings, request);
  // No plugin is constructed before `load` has returned to its caller.
  yield* wait(Promise.resolve(), { orLater: ignore });
  previous?.matchExports(candidates);

  const imported = now();
  function* run(candidate: Candidate): Steps<void> {
    if (isNew(candidate)) yield* startPlugin(candidate, context, request);
    signal?.throwIfAborted();
    // In a strict load, what a failure means depends on who gets the name.
    if (!policy.strict) yield* reportOutcome(candidate, report, context);
    signal?.throwIfAborted();
  }
  function* restart(candidate: Candidate): Steps<void> {
    candidate.lost = candidate.failure = candidate.imported = undefined;
    yield* importAll([candidate], settings, request);
    yield* run(candidate);
  }
  let inUse: readonly AnyExtension[] = [];
  try {
    for (const candidate of candidates) yield* run(candidate);
    const winners = yield* resolveConflicts(candidates, context, restart);
    if (policy.strict) {
      for (const candidate of candidates) yield* reportOutcome(candidate, report, context);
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
    yield* waitForHost(policy.verify?.(snapshot), settings.log);
    signal?.throwIfAborted();
    inUse = snapshot.extensions;
    return snapshot;
  } finally {
    yield* instances.drop(
      candidates.map(({ made }) => made),
      inUse,
    );
  }
}

function isNew({ kept, lost }: Candidate): boolean {
  return !kept && !lost;
}
