// When CommonJS throws under an ES import, Node rejects the import and also reports the same error
// as an unhandled rejection, which ends the process. Node 20 reports it again for each further
// importer. A plugin whose dependency fails to load would so cost the whole host.
//
// So once a plugin has failed, and for as long as plugins are being imported, a report of that very
// error is taken as handled. A listener would not do: it would claim every other rejection as well,
// and the host's own listener, which often exits, would still hear this one.
import { isObjectLike } from "../support/values.js";

type Emit = (this: unknown, event: unknown, ...args: unknown[]) => boolean;

let thrownObjects: WeakSet<object> | undefined;
let thrownValues: Set<unknown> | undefined;
let importing = 0;
let restore: (() => void) | undefined;

/** Notes an error that has been reported as a plugin's failure. */
export function muteDuplicateOf(error: unknown): void {
  if (isObjectLike(error)) (thrownObjects ??= new WeakSet()).add(error);
  else (thrownValues ??= new Set()).add(error);
  restore ??= intercept();
  restoreSoon();
}

export function importBegins(): void {
  importing++;
  if (thrownObjects) restore ??= intercept();
}

export function importEnds(): void {
  if (--importing === 0 && restore) restoreSoon();
}

/** Node reports rejections at the end of a turn, so the next is soon enough. */
function restoreSoon(): void {
  setImmediate(() => {
    if (importing > 0) return;
    restore?.();
    restore = thrownValues = undefined;
  });
}

function intercept(): () => void {
  const emitter = process as unknown as { emit: Emit };
  const own = Object.hasOwn(emitter, "emit");
  const { emit } = emitter;
  let active = true;
  const filter: Emit = function (event, ...args) {
    const [reason] = args;
    const isDuplicate =
      active &&
      event === "unhandledRejection" &&
      (isObjectLike(reason) ? thrownObjects?.has(reason) : thrownValues?.has(reason));
    return isDuplicate || emit.call(this, event, ...args);
  };
  emitter.emit = filter;
  return () => {
    active = false;
    if (emitter.emit !== filter) return; // Something has wrapped it, so it stays, and does nothing.
    if (own) emitter.emit = emit;
    else Reflect.deleteProperty(emitter, "emit");
  };
}
