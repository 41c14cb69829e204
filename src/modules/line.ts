import { hasDisk, isReadingModules } from "../runtime/node.js";
import { after } from "../support/time.js";
import { ignore, isPromise } from "../support/values.js";

// Imports wait in one line, because two things go wrong when Node reads for several at once. It opens
// all their files together, and runs out of descriptors. And `require` of an ES module fails while an
// import is reading that module: https://github.com/nodejs/node/issues/62432.

/**
 * How much may be imported at once. A module that imports nothing counts as 1. Any other counts as all of
 * this.
 */
const ROOM = 200;

/** How often those in line look whether the imports ahead of them are still reading. */
const LOOK_MS = 10;

/** The host may be reading files of its own all the time, so the line moves after this many looks. */
const MOST_LOOKS = 100;

interface Place {
  readonly size: number;
  admit?: () => void;
}

const waiting = new Set<Place>();
const admitted = new Set<Place>();
let used = 0;
let stopLooking = ignore;

/** Runs an import when there is room for it, which may be at once. */
export function inLine<T>(work: () => T | Promise<T>, isOneFile = false): T | Promise<T> {
  // A browser fetches over the network, where a line would only be slow.
  if (!hasDisk) return work();
  const place: Place = { size: isOneFile ? 1 : ROOM };
  if (waiting.size === 0 && take(place)) return run(place, work);
  waiting.add(place);
  lookLater(MOST_LOOKS);
  return new Promise<void>((resolve) => (place.admit = resolve)).then(() => run(place, work));
}

/** Whether any import has yet to begin. */
export function hasLine(): boolean {
  return waiting.size > 0;
}

function take(place: Place): boolean {
  if (used + place.size > ROOM) return false;
  used += place.size;
  admitted.add(place);
  return true;
}

function run<T>(place: Place, work: () => T | Promise<T>): T | Promise<T> {
  let result: T | Promise<T> | undefined;
  try {
    return (result = work());
  } finally {
    const done = (): void => leave(place);
    if (isPromise(result)) result.then(done, done);
    else done();
  }
}

function leave(place: Place): void {
  if (admitted.delete(place)) used -= place.size;
  if (waiting.size === 0) return;
  for (const next of waiting) {
    if (!take(next)) break;
    waiting.delete(next);
    next.admit!();
  }
  lookLater(MOST_LOOKS);
}

/**
 * Lets the line move on if the imports ahead have stopped reading files. They are then in a top-level
 * await, which may be waiting for an import that is behind them.
 */
function lookLater(looksLeft: number): void {
  stopLooking();
  if (waiting.size === 0) return;
  stopLooking = after(LOOK_MS, () => {
    if (looksLeft > 0 && isReadingModules()) lookLater(looksLeft - 1);
    else Array.from(admitted).forEach(leave);
  });
}
