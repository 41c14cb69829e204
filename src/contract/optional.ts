import { describeEntry, type EntryPoint } from "../entry-point.js";
import { editDistance, quote } from "../support/text.js";
import { isObjectLike, sourceText } from "../support/values.js";
import { ownListing } from "./contract.js";
import { classOf, descriptorsOf, holderOf } from "./members.js";

/** Longshore calls these itself, so they are never typos. */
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
 * A warning for each method of a plugin that looks like a typo for a hook that it lacks. A class stands
 * for its prototype. `known` has the other names that mean something to the host.
 */
export function nearMisses(
  entry: EntryPoint,
  plugin: unknown,
  hooks: readonly string[],
  known: readonly string[],
): string[] {
  if (hooks.length === 0) return [];
  // A default in the contract does not make up for a typo in the plugin.
  const members = descriptorsOf(holderOf(plugin), (link) => !ownListing(classOf(link)));
  const meant = new Set([...hooks, ...known, ...LIFECYCLE]);
  const methods = [...members].filter(([, { value }]) => typeof value === "function");
  const unknown = methods.flatMap(([name]) =>
    meant.has(name) || name.startsWith("_") ? [] : name,
  );
  const isHelper = (name: string): boolean =>
    methods.some(([, { value }]) => sourceText(value as object).includes(`this.${name}(`));
  const lacks = (hook: string): boolean =>
    members.get(hook)?.get === undefined && typeof members.get(hook)?.value !== "function";
  return hooks
    .filter(lacks)
    .flatMap((hook) =>
      unknown
        .filter((name) => isTypoFor(name, hook) && !isHelper(name))
        .map(
          (name) =>
            `${describeEntry(entry)} has the method ${quote(name)}, which is not a hook. Did you mean ${quote(hook)}? If not, start its name with "_".`,
        ),
    );
}

/** Stricter than `didYouMean`, since a plugin may have any methods of its own. */
export function isTypoFor(name: string, hook: string): boolean {
  const [ours, theirs] = [name.toLowerCase(), hook.toLowerCase()];
  const most = hook.length < 4 ? 0 : hook.length < 8 ? 1 : 2;
  if (Math.abs(name.length - hook.length) > most || editDistance(ours, theirs) > most) return false;
  // One other letter in a short word mostly makes another word, as in "step" and "stop".
  const others = ours.split("").filter((letter, index) => letter !== theirs[index]);
  return hook.length > 6 || name.length !== hook.length || others.length !== 1;
}
