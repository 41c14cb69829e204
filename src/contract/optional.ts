import { describeEntry, type EntryPoint } from "../entry-point.js";
import { editDistance, quote } from "../support/text.js";
import { isClass, isObjectLike } from "../support/values.js";
import { chainOf } from "./enforce.js";

/** Longshore calls these itself, so they are never slips. */
const LIFECYCLE = ["constructor", "init", "dispose"];

/** Whether a plugin has left a method out. A getter that throws is for the call to report. */
export function lacksMethod(subject: unknown, key: PropertyKey): boolean {
  try {
    const method = isObjectLike(subject) ? subject[key] : undefined;
    return method === undefined || method === null || method === Reflect.get(Object.prototype, key);
  } catch {
    return false;
  }
}

/**
 * A warning for each method of a plugin that looks like a slip for a hook that it lacks. A class stands
 * for its prototype. `known` has the other names that mean something to the host.
 */
export function nearMisses(
  entry: EntryPoint,
  plugin: unknown,
  hooks: readonly string[],
  known: readonly string[],
): string[] {
  if (hooks.length === 0) return [];
  const members = membersOfPlugin(isClass(plugin) ? plugin.prototype : plugin);
  const meant = new Set([...hooks, ...known, ...LIFECYCLE]);
  const strays = [...members].flatMap(([name, { value }]) =>
    typeof value === "function" && !meant.has(name) && !name.startsWith("_") ? name : [],
  );
  return hooks
    .filter(
      (hook) =>
        members.get(hook)?.get === undefined && typeof members.get(hook)?.value !== "function",
    )
    .flatMap((hook) =>
      strays
        .filter((name) => isSlipFor(name, hook))
        .map(
          (name) =>
            `${describeEntry(entry)} has the method ${quote(name)}, which is no hook, so it is never called. Did you mean ${quote(hook)}?`,
        ),
    );
}

/** No getter is run. */
function membersOfPlugin(subject: unknown): Map<string, PropertyDescriptor> {
  const links = [...chainOf(subject)].filter(
    (link) => link !== Object.prototype && link !== (Function.prototype as object),
  );
  return new Map(
    links.toReversed().flatMap((link) => Object.entries(Object.getOwnPropertyDescriptors(link))),
  );
}

/** Stricter than `didYouMean`, since a plugin may have any methods of its own. */
function isSlipFor(name: string, hook: string): boolean {
  const most = hook.length < 4 ? 0 : hook.length < 8 ? 1 : 2;
  return (
    Math.abs(name.length - hook.length) <= most &&
    editDistance(name.toLowerCase(), hook.toLowerCase()) <= most
  );
}
