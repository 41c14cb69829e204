import type { Injectable } from "../injection/parameters.js";
import type { Box } from "../support/box.js";
import { isClass, isThenable } from "../support/values.js";

/** Makes an instance of an export: a class is constructed, a function is called, the rest is one. */
export function construct(
  { value, receiver }: Box,
  argumentsFor: (target: Injectable) => readonly unknown[],
): Box | Promise<Box> {
  if (typeof value !== "function") return { value };
  const args = argumentsFor(value);
  if (isClass(value)) return { value: new value(...args) };
  const made: unknown = Reflect.apply(value, receiver, args);
  return isThenable(made) ? Promise.resolve(made).then((value) => ({ value })) : { value: made };
}
