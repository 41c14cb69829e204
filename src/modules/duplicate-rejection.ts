import { hasDisk, modules, process } from "../runtime/node.js";
import { ignore, isObjectLike, type Callable } from "../support/values.js";

// When CommonJS throws under an ES import, Node rejects the import and also reports the same error
// as an unhandled rejection, which ends the process, even if the importer has caught it. Node 20
// reports it again for each further importer.
//
// So while plugins load, the errors that CommonJS throws under an import are noted, and a report of
// one of those is taken as handled. A listener would not do: it would claim every other rejection as
// well, and the host's own listener, which often exits, would still hear this one.

/** However long a load hangs, nothing of Node's stays wrapped for longer. */
const LONGEST_MS = 60_000;

const thrownObjects = new WeakSet<object>();
const thrownValues = new Set<unknown>();
let hasThrown = false;
let guards = 0;
let unwrapLoad: (() => void) | undefined;
let unwrapEmit: (() => void) | undefined;

/** Guards the host until the function that it returns is called, or a minute has passed. */
export function guardImports(): () => void {
  if (!hasDisk) return ignore;
  const end = guardOneImport();
  const timer = setTimeout(end, LONGEST_MS);
  timer.unref?.();
  return () => {
    clearTimeout(timer);
    end();
  };
}

/** The same with no time limit. A process pays a millisecond for its first timer. */
export function guardOneImport(): () => void {
  guards++;
  unwrapLoad ??= watchCommonJs();
  if (hasThrown) unwrapEmit ??= filterReports();
  let isOver = false;
  return () => {
    if (isOver) return;
    isOver = true;
    if (--guards > 0) return;
    unwrapLoad?.();
    unwrapLoad = undefined;
    if (unwrapEmit) unwrapEmitSoon();
  };
}

/** Notes an error that Node may report a second time. */
export function muteDuplicateOf(error: unknown): void {
  if (!hasDisk) return;
  if (isObjectLike(error)) thrownObjects.add(error);
  else thrownValues.add(error);
  hasThrown = true;
  unwrapEmit ??= filterReports();
  if (guards === 0) unwrapEmitSoon();
}

/** Node reports rejections at the end of a turn, so the next is soon enough. */
function unwrapEmitSoon(): void {
  setTimeout(() => {
    if (guards > 0) return;
    unwrapEmit?.();
    unwrapEmit = undefined;
    thrownValues.clear();
  }, 0);
}

function watchCommonJs(): () => void {
  return wrapMethod(modules, "_load", (load, [, parent]) => {
    try {
      return load();
    } catch (error) {
      // A module with no parent is one that an ES module imports.
      if (!parent) muteDuplicateOf(error);
      throw error;
    }
  });
}

function filterReports(): () => void {
  return wrapMethod(process, "emit", (emit, [event, reason, origin]) => {
    // Under --unhandled-rejections=strict it comes as an uncaught exception first.
    const isReport = event === "unhandledRejection" || origin === "unhandledRejection";
    const isKnown = isObjectLike(reason) ? thrownObjects.has(reason) : thrownValues.has(reason);
    return (isReport && isKnown) || emit();
  });
}

/** Returns a function that undoes it. If another wrapper has come on top, this one stays, and does nothing. */
function wrapMethod(
  holder: object,
  key: string,
  around: (call: () => unknown, args: unknown[]) => unknown,
): () => void {
  const methods = holder as Record<string, Callable | undefined>;
  const original = methods[key];
  const wasOwn = Object.hasOwn(holder, key);
  let isActive = true;
  const wrapper: Callable = function (...args) {
    const call = (): unknown => original!.apply(this, args);
    return isActive ? around(call, args) : call();
  };
  if (original) Reflect.set(holder, key, wrapper);
  return () => {
    isActive = false;
    if (methods[key] !== wrapper) return;
    if (wasOwn) methods[key] = original;
    else Reflect.deleteProperty(holder, key);
  };
}
