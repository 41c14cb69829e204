import type { Constructor } from "../support/values.js";

/**
 * The arguments that an ancestor's constructor gets when a class is given these. Nothing in a class
 * says whether it has a constructor of its own, so this runs it up to its `super()`, and stops it there.
 */
export function argumentsAt(
  ancestor: object,
  target: object,
  args: readonly unknown[],
): readonly unknown[] {
  if (target === ancestor) return args;
  let child = target;
  while (Object.getPrototypeOf(child) !== ancestor) child = Object.getPrototypeOf(child) as object;

  let received: readonly unknown[] = [];
  function stop(...given: unknown[]): never {
    received = given;
    throw new Error("This construction was only a trial");
  }
  // A class that was compiled to a function, or is frozen, cannot be stopped. Most pass all on.
  const isCompiled = Object.getOwnPropertyDescriptor(child, "prototype")?.writable;
  if (isCompiled || !Reflect.setPrototypeOf(child, Object.setPrototypeOf(stop, ancestor) as object))
    return args;
  try {
    Reflect.construct(target as Constructor, args);
  } catch {
    // That was `stop`, or else a constructor that has another use for its arguments.
  }
  Object.setPrototypeOf(child, ancestor);
  return received;
}
