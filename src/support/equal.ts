import { isList, isObjectLike } from "./values.js";

type Plain = Record<PropertyKey, unknown>;

/** Deeper than any manifest allows. */
const DEEPEST = 100;

const originals = new WeakMap<object, unknown>();

/** Notes what plain data holds now. A plugin may change its own fields, and is then compared as it was. */
export function rememberContent(value: unknown): void {
  if (isPlain(value) && !originals.has(value)) originals.set(value, copyOfData(value));
}

/** A deep copy of the lists and plain objects in a value. All else in it is shared. */
export function copyOfData<T>(value: T): T {
  return copy(value, new Map(), 0) as T;
}

function copy(value: unknown, copies: Map<unknown, object>, depth: number): unknown {
  if (!isPlain(value) || depth > DEEPEST) return value;
  let made = copies.get(value);
  if (made) return made;
  made = isList(value)
    ? []
    : (Object.create(Object.getPrototypeOf(value) as object | null) as object);
  copies.set(value, made);
  for (const key of Reflect.ownKeys(value)) {
    const property = Object.getOwnPropertyDescriptor(value, key)!;
    if ("value" in property) property.value = copy(property.value, copies, depth + 1);
    Object.defineProperty(made, key, property);
  }
  return made;
}

/**
 * Whether two values are the same, or are plain data with the same content. A function or an
 * instance equals only itself, since two may differ in ways that cannot be seen.
 */
export function isSameValue(a: unknown, b: unknown): boolean {
  return compare(a, b, []);
}

function compare(before: unknown, b: unknown, parents: unknown[]): boolean {
  if (Object.is(before, b)) return true;
  const a = originals.get(before as object) ?? before;
  // Data that contains itself, or is too deep, counts as changed.
  if (!isPlain(a) || !isPlain(b) || parents.length > DEEPEST || parents.includes(a)) return false;
  const inside = [...parents, a];
  if (isList(a) || isList(b)) {
    if (!isList(a) || !isList(b) || a.length !== b.length) return false;
    return a.every((item, index) => compare(item, b[index], inside));
  }
  const [ours, theirs] = [Reflect.ownKeys(a), Reflect.ownKeys(b)];
  return (
    ours.length === theirs.length &&
    ours.every((key, index) => key === theirs[index] && compare(read(a, key), read(b, key), inside))
  );
}

export function isPlain(value: unknown): value is Plain {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (isList(value) || prototype === null) return true;
  // Under Jest there is more than one `Object.prototype`.
  return Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype as object, "valueOf");
}

/** A getter is the plugin's code, so it is compared and not run. */
function read(holder: Plain, key: PropertyKey): unknown {
  const property: { get?: unknown; value?: unknown } = Object.getOwnPropertyDescriptor(
    holder,
    key,
  )!;
  return property.get ?? property.value;
}

/** Whether two JSON values are equal, whatever the order of their keys. */
export function isSameJson(a: unknown, b: unknown): boolean {
  if (!isObjectLike(a) || !isObjectLike(b) || isList(a) !== isList(b)) return a === b;
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => isSameJson(a[key], b[key]));
}
