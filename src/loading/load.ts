import type { DiscoveryResult } from "../discovery/source.js";
import { guardImports } from "../modules/duplicate-rejection.js";
import { now } from "../runtime/node.js";
import { ignore } from "../support/values.js";
import type { LoadContext } from "./context.js";
import { hasOldCode, importAll, warnOfOldCode } from "./import.js";
import { instancesOf } from "./plugin.js";
import { announce, announceAll } from "./report.js";
import { selectEntries } from "./select.js";
import { createSnapshot, timingsOf, type Snapshot } from "./snapshot.js";
import { Starter } from "./starter.js";
import { wait, waitForHost, type LoadRun, type Steps } from "./steps.js";

/** The load path, from top to bottom. If it throws, it has disposed all that it made. */
export function* loadSnapshot(
  discover: () => DiscoveryResult,
  context: LoadContext,
  run: LoadRun,
): Steps<Snapshot> {
  const { settings, policy, instances } = context;
  const endGuard = guardImports();
  let inUse: unknown[] = [];
  try {
    run.signal?.throwIfAborted();
    const began = now();
    const { entries, report } = selectEntries(discover(), context);
    warnOfOldCode(entries.filter(hasOldCode), settings.log);

    const selected = now();
    const plugins = yield* importAll(entries, settings, run);
    // No plugin is constructed before `load` has returned to its caller.
    yield* wait(Promise.resolve(), { orLater: ignore });

    const imported = now();
    const starter = new Starter(entries, report, context, run);
    for (const turn of starter.inTurn(plugins)) {
      const plugin = yield* starter.takeTurn(turn);
      // A driver's failure matters only if that plugin wins the name, so it is reported after the loop.
      if (!policy.strict) yield* announce(plugin, context, run);
    }
    const outcome = yield* starter.finish();
    if (policy.strict) yield* announceAll(outcome, context, run);

    const snapshot = createSnapshot(outcome, report, timingsOf(began, selected, imported));
    yield* verify(snapshot, context, run);
    inUse = instancesOf(snapshot.started);
    return snapshot;
  } finally {
    yield* instances.keepOnly(inUse);
    endGuard();
  }
}

/** Lets the manager refuse the result of a load. */
export function* verify(
  snapshot: Snapshot,
  { policy, settings }: LoadContext,
  { signal }: LoadRun,
): Steps<void> {
  yield* waitForHost(policy.verify?.(snapshot), settings.log, signal);
  signal?.throwIfAborted();
}
