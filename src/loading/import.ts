import { versionMismatch } from "../contract/compatibility.js";
import { rememberPolyfill } from "../contract/metadata.js";
import type { Entry } from "../discovery/entry.js";
import { describeEntry } from "../entry-point.js";
import { fetchExport } from "../modules/entry-loader.js";
import { loadError } from "../modules/failure.js";
import { hasLine } from "../modules/line.js";
import { isStale } from "../modules/revisions.js";
import { now } from "../runtime/node.js";
import type { Box } from "../support/box.js";
import { rememberContent } from "../support/equal.js";
import type { Log } from "../support/log.js";
import { ExplainedError } from "../support/thrown.js";
import { endsWithin } from "../support/time.js";
import { isTraced, LOADS } from "../support/trace.js";
import { ignore, isPromise } from "../support/values.js";
import { stoppedBy, type Imported, type Stopped, type Waiting } from "./plugin.js";
import type { Settings } from "./settings.js";
import { ASYNC, stepsOf, wait, type LoadRun, type Pace, type Steps } from "./steps.js";
import { traceLoad } from "./trace.js";

/** Gives each entry its export or a failure. Only an abort throws. */
export function* importAll(
  entries: readonly Entry[],
  settings: Settings,
  { pace, signal }: LoadRun,
): Steps<(Waiting | Stopped)[]> {
  const plugins = new Map<Entry, Waiting | Stopped>();
  const pending: Promise<unknown>[] = [];
  const cutShort = new Map<Entry, (error: unknown) => void>();
  for (const entry of entries) {
    const succeed = (imported: Imported): unknown =>
      plugins.set(entry, { state: "waiting", entry, imported });
    const fail = (error: unknown): unknown => plugins.set(entry, stoppedBy(entry, error));
    const work = (): Imported | Promise<Imported> => {
      const result = importOne(entry, settings, pace);
      if (!isPromise(result)) return result;
      // An import cannot be stopped. After a time-out, this promise is rejected in its place, which also
      // ends its trace.
      return new Promise((resolve, reject) => {
        result.then(resolve, reject);
        cutShort.set(entry, reject);
      });
    };
    try {
      const result = isTraced(LOADS) ? traceLoad(entry, "import", pace, stepsOf(work)) : work();
      if (isPromise(result)) pending.push(result.then(succeed, fail));
      else succeed(result);
    } catch (error) {
      fail(error);
    }
  }
  try {
    if (pending.length > 0) yield* waitForImports(Promise.all(pending), settings.timeout, signal);
  } catch (why) {
    for (const [entry, reject] of cutShort) {
      if (plugins.has(entry)) continue;
      const error = loadError(entry, "imported", why);
      plugins.set(entry, stoppedBy(entry, error));
      reject(error);
    }
    signal?.throwIfAborted();
    yield* wait(Promise.all(pending), { orLater: ignore });
  }
  return entries.map((entry) => plugins.get(entry)!);
}

/** Whether Node holds older code for an entry than is on disk. */
export function hasOldCode({ loader }: Entry): boolean {
  return loader.code !== undefined && isStale(loader.code);
}

export function warnOfOldCode(entries: readonly Entry[], log: Log): void {
  for (const entry of entries)
    log.warn(
      `${describeEntry(entry)} has changed on disk. Restart the process to run the new code.`,
    );
}

/**
 * One clock serves all the imports of a load. It stands still while any waits in line. It also counts
 * in small steps, so that an import which blocks the thread takes only one step from the others.
 */
function* waitForImports(
  all: Promise<unknown>,
  ms: number,
  signal: AbortSignal | undefined,
): Steps<void> {
  const step = Math.max(10, ms / 100);
  for (let left = ms; left > 0; left -= hasLine() ? 0 : step)
    if (yield* wait(endsWithin(all, Math.min(step, left), signal))) return;
  throw new ExplainedError(
    `it timed out after ${ms} ms. Look for a top-level await that never ends, or an import of ` +
      "the module that is waiting for this load. If it is only slow, raise `loadTimeout`",
  );
}

function importOne(entry: Entry, settings: Settings, pace: Pace): Imported | Promise<Imported> {
  const mismatches = settings.contracts.map((spec) => versionMismatch(entry, spec));
  const contracts = settings.contracts.filter((_, index) => mismatches[index] === undefined);
  if (mismatches[0] && contracts.length === 0) throw mismatches[0];
  const began = now();
  const finish = (plugin: Box): Imported => {
    // Only a source of the host's can offer a new value with the same content.
    if (!entry.loader.code && !entry.loader.roots) rememberContent(plugin.value);
    return { plugin, contracts, importMs: now() - began };
  };
  rememberPolyfill();
  const isLaunched = entry.loader.launch && settings.invoke && pace === ASYNC;
  const fetch = isLaunched ? (): Box => ({ value: undefined }) : pace.fetch;
  const fetched = fetchExport(entry, entry.loader, fetch);
  return isPromise(fetched) ? fetched.then(finish) : finish(fetched);
}
