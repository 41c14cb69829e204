import type { Entry } from "../discovery/entry.js";
import type { Injector } from "../injection/injector.js";
import type { Box } from "../support/box.js";
import { isClass, isObjectLike, isThenable, type Callable } from "../support/values.js";

/**
 * Makes an instance of an export. A class is constructed, a function is called, and any other value is its
 * own instance.
 */
export function construct(
  plugin: Box,
  entry: Entry,
  config: Box | undefined,
  injector: Injector,
): Box | Promise<Box> {
  const { value } = plugin;
  if (typeof value !== "function") return { value };
  const args = injector.argumentsFor(value, entry, config);
  if (isClass(value)) return { value: new value(...args) };

  // A plain `function` may be a factory or a constructor. It gets a `this` as under `new`, and what
  // it does with that shows which it is. `new` itself would lose a result that is no object.
  const self = blankInstance(value as Callable, plugin);
  const made: unknown = Reflect.apply(value, self ?? plugin.receiver, args);
  if (self && (made === self || (!isObjectLike(made) && Reflect.ownKeys(self).length > 0)))
    return { value: self };
  return isThenable(made) ? Promise.resolve(made).then((value) => ({ value })) : { value: made };
}

/**
 * The `this` that a plain function would get under `new`. An arrow function gets none. Nor does a function
 * that was found on an object, unless its name starts with a capital, because it is most likely a method.
 */
function blankInstance(fn: Callable, { receiver, key = "" }: Box): object | undefined {
  if (!isObjectLike(fn.prototype) || (receiver !== undefined && !/^\p{Lu}/u.test(key)))
    return undefined;
  return Object.create(fn.prototype) as object;
}
