import type { Entry } from "../discovery/entry.js";
import { LOADS, trace } from "../support/trace.js";
import { isPromise } from "../support/values.js";
import type { Pace, Steps } from "./steps.js";

/** Runs a stage of a plugin's load, and publishes it on the `longshore.load` tracing channel. */
export function traceLoad<T>(
  entryPoint: Entry,
  stage: "import" | "start",
  pace: Pace,
  steps: Steps<T>,
): T | Promise<T> {
  let result!: T;
  // The result is Longshore's own bookkeeping, which subscribers should not come to rely on.
  function* keepResult(): Steps<void> {
    result = yield* steps;
  }
  const done = trace(LOADS, { entryPoint, stage }, () => pace.run(keepResult()));
  return isPromise(done) ? done.then(() => result) : result;
}
