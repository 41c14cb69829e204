import { isNativePromise } from "../runtime/node.js";

/** Any function, called in a way that the compiler cannot check. */
export type Callable = (this: unknown, ...args: unknown[]) => unknown;

/** Any class, constructed in a way that the compiler cannot check. */
export type Constructor = new (...args: unknown[]) => object;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Whether properties can be read from the value. */
export function isObjectLike(value: unknown): value is Record<PropertyKey, unknown> {
  return (typeof value === "object" && value !== null) || typeof value === "function";
}

export function isList(value: unknown): value is readonly unknown[] {
  return Array.isArray(value);
}

export type Plain = Record<PropertyKey, unknown>;

/** Whether a value is a list, or an object that is no instance of a class. */
export function isPlain(value: unknown): value is Plain {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (isList(value) || prototype === null) return true;
  // Under Jest there is more than one `Object.prototype`.
  return Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype as object, "valueOf");
}

/** An empty list or object of the same kind. */
export function blankOf(value: Plain): object {
  return isList(value) ? [] : (Object.create(Object.getPrototypeOf(value) as object) as object);
}

export function isStringList(value: unknown): value is readonly string[] {
  return isList(value) && value.every((item) => typeof item === "string");
}

export function toList<T>(value: T | readonly T[]): readonly T[] {
  return isList(value) ? value : [value];
}

/** True for real promises of any realm. Calling `then` on other thenables can start work. */
export function isPromise(value: unknown): value is Promise<unknown> {
  return value instanceof Promise || (typeof value === "object" && isNativePromise(value));
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isObjectLike(value) && typeof value.then === "function";
}

/** Tells a class from a plain function, including a class compiled down to a function. */
export function isClass(value: unknown): value is Constructor {
  if (typeof value !== "function") return false;
  const descriptor = Object.getOwnPropertyDescriptor(value, "prototype");
  if (descriptor === undefined) return false;
  if (!descriptor.writable) return true;
  const prototype: unknown = descriptor.value;
  if (!isObjectLike(prototype) || isGenerator(value)) return false;
  const parent: unknown = Object.getPrototypeOf(prototype);
  const inherits = parent !== null && Object.getPrototypeOf(parent) !== null;
  return inherits || Object.getOwnPropertyNames(prototype).some((key) => key !== "constructor");
}

function isGenerator(fn: object): boolean {
  return Object.prototype.toString.call(fn).endsWith("GeneratorFunction]");
}

/** The source of a function, even one with a `toString` of its own. */
export function sourceText(target: object): string {
  return Function.prototype.toString.call(target);
}

/** The `code` of anything thrown, if it has one. */
export function codeOf(thrown: unknown): string | undefined {
  try {
    return isObjectLike(thrown) && typeof thrown.code === "string" ? thrown.code : undefined;
  } catch {
    return undefined;
  }
}

export function isDisabled(thrown: unknown): boolean {
  return codeOf(thrown) === "LONGSHORE_DISABLED";
}

/** Orders by code unit, which is the same in every locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) append(groups, keyOf(item), item);
  return groups;
}

/** The same where an item may have several keys. */
export function indexBy<T, K>(items: Iterable<T>, keysOf: (item: T) => readonly K[]): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) for (const key of keysOf(item)) append(groups, key, item);
  return groups;
}

export function append<T, K>(groups: Map<K, T[]>, key: K, item: T): void {
  const group = groups.get(key);
  if (group) group.push(item);
  else groups.set(key, [item]);
}

export function ignore(): void {}

/** The result of some work, or nothing if it throws. It is for a failure that is reported elsewhere, or does not matter. */
export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
