import { isDisabled } from "../support/values.js";
import { asFailure, isSameNeeded, type Candidate, type Needed } from "./candidate.js";
import { configure, type PluginConfig } from "./config.js";
import type { LoadContext } from "./context.js";
import type { LoadRun, Steps } from "./steps.js";

/**
 * Starts a running plugin again if its configuration, or a plugin that it needs, has changed. If it
 * cannot run with a new configuration, it goes on with the last one.
 */
export function* restartIfChanged(
  candidate: Candidate,
  needs: Needed,
  start: (config: PluginConfig | undefined) => Steps<void>,
  { settings, instances }: LoadContext,
  { signal }: LoadRun,
): Steps<void> {
  const { config: last, extension } = candidate;
  let hasBeenStopped = false;
  try {
    const config = yield* configure(candidate, settings, signal);
    if (config !== last) return yield* start(config);
  } catch (error) {
    if (isDisabled(error) || signal?.aborted) throw error;
    candidate.refusal = asFailure(candidate.entry, error);
    hasBeenStopped = candidate.made?.includes(extension!.obj) ?? false;
  }
  if (
    hasBeenStopped ||
    instances.isReleased(extension!.obj) ||
    !isSameNeeded(candidate.needs!, needs)
  )
    yield* start(last);
}
