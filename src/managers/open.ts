import { ASYNC, runAsync, runSync, SYNC, type Pace, type Steps } from "../loading/steps.js";

/** A manager that has just been loaded. */
export interface Opened {
  warnIfSubclass(caller: unknown): void;
}

/** The steps that load one kind of manager. */
type Open = (options: never, pace: Pace) => Steps<Opened>;

/** Makes a manager's `load`. */
export function asyncLoad<Load>(open: Open): Load {
  return function load(this: unknown, options: never): unknown {
    return runAsync(openFor(this, open(options, ASYNC)));
  } as Load;
}

/** Makes a manager's `loadSync`. */
export function syncLoad<Load>(open: Open): Load {
  return function loadSync(this: unknown, options: never): unknown {
    return runSync(openFor(this, open(options, SYNC)));
  } as Load;
}

function* openFor(caller: unknown, steps: Steps<Opened>): Steps<Opened> {
  const manager = yield* steps;
  manager.warnIfSubclass(caller);
  return manager;
}
