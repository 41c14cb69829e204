import { ownMetadata } from "../contract/contract.js";
import { ExplainedError } from "../modules/failure.js";
import { showValue } from "../support/text.js";
import { isList, isRecord } from "../support/values.js";

/** One parameter, in the shape that tsyringe's decorators record. */
export interface Dependency {
  /** Absent where the compiler left no trace of the parameter's type. */
  readonly token?: unknown;
  readonly multiple?: boolean;
  readonly isOptional?: boolean;
  readonly transform?: unknown;
  readonly transformArgs?: readonly unknown[];
}

/** A class or a factory function. */
export interface Injectable {
  readonly name: string;
  readonly length: number;
  readonly inject?: unknown;
}

/** What the compiler writes for an interface, a primitive or a union: no use as a token. */
const ERASED_TYPES = [
  "Object",
  "String",
  "Number",
  "Boolean",
  "Symbol",
  "BigInt",
  "Array",
  "Function",
  "Promise",
];

/**
 * What a class asks to be given, or `undefined` if it declares no injection. Decorators are read
 * from reflect-metadata, which all copies of tsyringe share, unlike their own tables.
 */
export function dependenciesOf(target: Injectable): Dependency[] | undefined {
  if (Object.hasOwn(target, "inject") && typeof target.inject !== "function")
    return listed(target.inject);

  const tokens = (ownMetadata("injectionTokens", target) ?? {}) as Record<string, unknown>;
  const types = (ownMetadata("design:paramtypes", target) ?? []) as unknown[];
  const count = Math.max(
    target.length,
    types.length,
    ...Object.keys(tokens).map((key) => Number(key) + 1),
  );
  const found = Array.from({ length: count }, (_, index) =>
    toDependency(tokens[index] ?? types[index]),
  );
  if (Object.keys(tokens).length > 0 || found.some(({ token }) => token !== undefined)) {
    // Parameters from `length` on have defaults, which stand in for types that were erased.
    return found.slice(
      0,
      Math.max(target.length, found.findLastIndex(({ token }) => token !== undefined) + 1),
    );
  }

  const parent: unknown = Object.getPrototypeOf(target);
  if (typeof parent !== "function" || parent === Function.prototype) return undefined;
  if (isList(target.inject)) return listed(target.inject);
  return passesArgumentsOn(target) ? dependenciesOf(parent) : undefined;
}

function listed(inject: unknown): Dependency[] {
  if (isList(inject)) return Array.from(inject, toDependency);
  throw new ExplainedError(
    `its \`static inject\` is ${showValue(inject)}. Make it a list of tokens`,
  );
}

function toDependency(declared: unknown): Dependency {
  if (isRecord(declared) && "token" in declared) return declared;
  const erased = typeof declared === "function" && ERASED_TYPES.includes(declared.name);
  return { token: erased ? undefined : declared };
}

function sourceText(target: Injectable): string {
  return Function.prototype.toString.call(target);
}

/** Whether a subclass has no constructor of its own, or only the one that a compiler writes. */
function passesArgumentsOn(target: Injectable): boolean {
  const source = sourceText(target);
  return (
    target.length === 0 && (!/\bconstructor\s*\(/.test(source) || /\bsuper\(\.\.\./.test(source))
  );
}

/** `parameter 2 ("logger")`, with the name where the source shows it plainly. */
export function describeParameter(target: Injectable, index: number): string {
  const source = sourceText(target);
  const list = (source.startsWith("class") ? /\bconstructor\s*\(([^)]*)/ : /\(([^)]*)/).exec(
    source,
  )?.[1];
  const upTo = list?.split(",").slice(0, index + 1) ?? [];
  const name = upTo.some((part) => /[[{(]/.test(part))
    ? undefined
    : /^\s*([\w$]+)/.exec(upTo[index] ?? "")?.[1];
  return `parameter ${index + 1}${name ? ` ("${name}")` : ""} of ${target.name || "the plugin"}`;
}
