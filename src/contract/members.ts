// What members a plugin has, read from its prototype chain without running its code.
import { ignore, isClass, isObjectLike } from "../support/values.js";
import { ownListing, type ContractSpec } from "./contract.js";

export function* chainOf(subject: unknown): Generator<Record<PropertyKey, unknown>> {
  for (let link = subject; isObjectLike(link); link = Object.getPrototypeOf(link)) yield link;
}

export function classOf(prototype: Record<PropertyKey, unknown>): unknown {
  return Object.hasOwn(prototype, "constructor") ? prototype.constructor : undefined;
}

/** A class stands for its prototype. */
export function holderOf(plugin: unknown): unknown {
  return isClass(plugin) ? plugin.prototype : plugin;
}

/** The required members that an object or prototype lacks. */
export function missingFrom(subject: unknown, { methods, properties }: ContractSpec): string[] {
  return [
    ...methods.filter((name) => !provides(subject, name, true)),
    ...properties.filter((name) => !provides(subject, name, false)),
  ];
}

function provides(subject: unknown, name: string, asMethod: boolean): boolean {
  const fits = (value: unknown): boolean =>
    asMethod ? typeof value === "function" : value !== undefined;
  for (const link of chainOf(subject)) {
    const descriptor = Object.getOwnPropertyDescriptor(link, name);
    if (!descriptor) continue;
    const listing = ownListing(classOf(link));
    const isStub =
      listing?.methods?.includes(name) === true || listing?.properties?.includes(name) === true;
    if (
      isStub ||
      (link !== subject && Object.getPrototypeOf(link) === null && name in Object.prototype)
    )
      return false;
    // A getter is not run: on a prototype it would fail, and on an instance it may need `init`.
    return descriptor.get !== undefined || fits(descriptor.value);
  }
  return isObjectLike(subject) && fits(subject[name]); // A proxy may answer without owning the key.
}

/** Whether something else stands where an optional method would. `null` is a common way to leave one out. */
export function isNoMethod(subject: unknown, name: PropertyKey): boolean {
  for (const link of chainOf(subject)) {
    const descriptor = Object.getOwnPropertyDescriptor(link, name);
    if (descriptor) return typeof (descriptor.value ?? ignore) !== "function";
  }
  return false;
}

/** The members of an object that not every object has, without running a getter. `isWanted` picks from its chain. */
export function descriptorsOf(
  subject: unknown,
  isWanted: (link: Record<PropertyKey, unknown>) => boolean = () => true,
): Map<string, PropertyDescriptor> {
  const links = [...chainOf(subject)].filter(
    (link) =>
      link !== Object.prototype && link !== (Function.prototype as object) && isWanted(link),
  );
  return new Map(
    links.toReversed().flatMap((link) => Object.entries(Object.getOwnPropertyDescriptors(link))),
  );
}
