// oxlint-disable no-thenable
import { isThenable } from "./values.js";

/** A plugin in transit. Promises would call a bare plugin's `then`, if it happened to have one. */
export interface Box<T = unknown> {
  readonly value: T;
  /** The object that a dotted target found the value on: `this`, should the value be called. */
  readonly receiver?: unknown;
  /** Its name on that object. */
  readonly key?: string | undefined;
  /** Whether it is a module's exports, because the module has no default export. */
  readonly isWholeModule?: boolean;
  /** All the exports of the module that it is from. */
  readonly exports?: unknown;
  /** The file that it is from. */
  readonly file?: string | undefined;
}

/** Resolves to the boxed value itself, even one with a `then`. Return the promise as it is. */
export function unbox<T>(boxed: Promise<Box<T>>): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    boxed.then(({ value }) => resolveVerbatim(resolve, value)).catch(reject);
  });
}

// A promise looks for `then` once, synchronously, so it is enough to hide it for that moment.
function resolveVerbatim<T>(resolve: (value: T) => void, value: T): void {
  if (!isThenable(value)) return resolve(value);
  const own = Object.getOwnPropertyDescriptor(value, "then");
  if (own ? !own.configurable : !Object.isExtensible(value)) {
    return resolve(Object.create(value, { then: { value: undefined } }) as T);
  }
  Object.defineProperty(value, "then", { value: undefined, configurable: true });
  resolve(value);
  if (own) Object.defineProperty(value, "then", own);
  else Reflect.deleteProperty(value, "then");
}
