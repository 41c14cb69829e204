import type { EntryLoader } from "../modules/entry-loader.js";
import { MustWait } from "../modules/failure.js";
import type { Box } from "../support/box.js";
import type { Log } from "../support/log.js";
import { messageOf } from "../support/thrown.js";
import { within, type Limit } from "../support/time.js";
import { ignore, isPromise, isThenable } from "../support/values.js";

// `load` and `loadSync` are one path. It is written as generators, in which `yield* wait(promise)`
// stands for `await promise`, and a Pace decides what becomes of each wait.

interface WaitOptions {
  readonly limit?: Limit;
  /**
   * If this is given, `loadSync` does not refuse the promise. It goes on without it, and passes a later
   * failure here.
   */
  readonly orLater?: (error: unknown) => void;
}

export type Steps<T> = Generator<WaitOptions & { readonly work: PromiseLike<unknown> }, T, unknown>;

export function* wait<T>(work: PromiseLike<T>, options?: WaitOptions): Steps<T> {
  return (yield { ...options, work }) as T;
}

/** Does some work, and waits if it gives a promise. */
export function* stepsOf<T>(work: () => T | Promise<T>): Steps<T> {
  const result = work();
  return isPromise(result) ? yield* wait(result) : result;
}

/** Waits for what one of the host's callbacks returned, if that is a promise and the load can wait. */
export function* waitForHost(
  result: unknown,
  log: Log,
  signal: AbortSignal | undefined,
): Steps<void> {
  const orLater = (error: unknown): void =>
    log.error(`A callback failed after \`loadSync\` had returned: ${messageOf(error)}`);
  if (isThenable(result))
    yield* wait(result, { orLater, limit: { ms: Infinity, signal, timeout: ignore } });
}

/** All that differs between `load` and `loadSync`. */
export interface Pace {
  readonly run: <T>(steps: Steps<T>) => T | Promise<T>;
  readonly fetch: (loader: EntryLoader) => Box | Promise<Box>;
}

/** How one load or reload runs. */
export interface LoadRun {
  readonly pace: Pace;
  readonly signal?: AbortSignal | undefined;
}

export const ASYNC: Pace = { run: runAsync, fetch: (loader) => loader.fetch() };

export const SYNC: Pace = { run: runSync, fetch: (loader) => (loader.fetchSync ?? loader.fetch)() };

export async function runAsync<T>(steps: Steps<T>): Promise<T> {
  let step = steps.next();
  while (!step.done) {
    const { work, limit } = step.value;
    step = await Promise.resolve(limit ? within(work, limit) : work).then(
      (value) => steps.next(value),
      (error: unknown) => steps.throw(error),
    );
  }
  return step.value;
}

export function runSync<T>(steps: Steps<T>): T {
  let step = steps.next();
  while (!step.done) {
    const { work, orLater } = step.value;
    if (isPromise(work)) work.catch(orLater ?? ignore);
    step = orLater ? steps.next() : steps.throw(new MustWait("it returned a promise"));
  }
  return step.value;
}
