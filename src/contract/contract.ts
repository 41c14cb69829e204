import { UsageError } from "../errors.js";
import { isNamespaceName } from "../manifest/field.js";
import { expectOption } from "../support/options.js";
import { quote, showValue } from "../support/text.js";
import { warnOfUnknown } from "../support/unknown-options.js";
import { isRecord, isStringList } from "../support/values.js";
import { defineMetadata, ownMetadata } from "./metadata.js";

/** An abstract base class that has been marked with {@link contract}. */
export type Contract<T = unknown> = abstract new (...args: never[]) => T;

/**
 * A contract as a call takes it. It may also be a class with a protected constructor, whose type the
 * compiler then takes from its `prototype`.
 */
// The `& {}` makes the compiler prefer the constructor's type, since a plain function's `prototype` is `any`.
export type ContractClass<T = unknown> =
  Contract<T> | (Function & Readonly<Record<"prototype", T & {}>>);

/** The instance type of a contract, or of any one of a union of them. */
export type InstanceOf<C> =
  C extends Contract<infer T> ? T : C extends Record<"prototype", infer T> ? T : never;

/** The namespace of a contract, and what it requires. */
export interface ContractOptions<
  Method extends string = string,
  Property extends string = string,
  Optional extends readonly string[] | undefined = readonly string[] | undefined,
> {
  /** The namespace that plugins declare themselves in. */
  readonly namespace: string;
  /** The version of the interface, which a plugin's `apiVersion` must accept. */
  readonly version?: string;
  /** Methods that a plugin must implement itself. */
  readonly methods?: readonly Method[];
  /**
   * Methods that a plugin may leave out. Where this is given, even as `[]`, the compiler demands
   * that every public method of the class is in one of the lists.
   *
   * A plugin may also set one to `null`. Any other value must be a function.
   */
  readonly optional?: Optional;
  /** Properties that a plugin must have. */
  readonly properties?: readonly Property[];
}

/** What {@link contract} returns. */
export interface ContractDecorator<Members> {
  /**
   * Marks a class, and returns it.
   *
   * @typeParam C - The class, which must have the listed members.
   */
  <C extends ContractClass<Members>>(target: C, context?: unknown): C;
}

/** What {@link contract} returns where `optional` is given. */
export interface CompleteContractDecorator<Members, Optional extends string> {
  /**
   * Marks a class, and returns it.
   *
   * @typeParam C - The class, whose public methods must be those that are listed.
   */
  <C extends ContractClass<Members>>(
    target: [ListingFault<InstanceOf<C>, keyof Members, Optional>] extends [never]
      ? C
      : ListingFault<InstanceOf<C>, keyof Members, Optional>,
    context?: unknown,
  ): C;
}

/** The compiler's message for each method that a contract lists wrongly, or does not list. */
export type ListingFault<T, Required, Optional extends string> = string extends Optional
  ? never
  : | `List ${Exclude<MethodKey<T> & string, Required | Optional>}() in methods or optional`
    | `The class has no method ${Exclude<Optional, MethodKey<T>>}()`;

/** The keys of a type's methods, optional ones included. */
export type MethodKey<T> = {
  [K in keyof T]-?: unknown extends T[K]
    ? never
    : [NonNullable<T[K]>] extends [never]
      ? never
      : NonNullable<T[K]> extends (...args: never[]) => unknown
        ? K
        : never;
}[keyof T];

/** A contract, with what it inherits. */
export interface ContractSpec extends Required<Omit<ContractOptions, "version" | "optional">> {
  readonly version: string | undefined;
  readonly optional: readonly string[];
  readonly base: Contract;
  /** How many contracts stand in the chain, which tells a copy from an ancestor. */
  readonly level: number;
}

/** The metadata key, which the first release reads too. Its record may gain keys, and must not change otherwise. */
const KEY = "longshore:contract";

/** The same records, where no polyfill can erase them. Every copy of Longshore has this one table. */
function listings(): WeakMap<object, ContractOptions> {
  const global = globalThis as Record<symbol, WeakMap<object, ContractOptions> | undefined>;
  return (global[Symbol.for("longshore.contracts")] ??= new WeakMap());
}

const VERSION = /^(?:(?:0|[1-9]\d*)\.){2}(?:0|[1-9]\d*)(?:-[\dA-Za-z.-]+)?(?:\+[\dA-Za-z.-]+)?$/;

/**
 * Marks an abstract base class as a contract. TypeScript erases `abstract`, so the required members
 * are listed, and the compiler checks the list against the class. It works as a legacy decorator,
 * as a standard decorator, and as the call `contract(options)(Storage)`.
 *
 * A subclass inherits the contract. The constructor may be `protected`. The contract is stored with
 * reflect-metadata, and other polyfills of `Reflect` do not affect it.
 *
 * @example
 * ```ts
 * @contract({ namespace: "metering.storage", version: "1.0.0", methods: ["record"], optional: [] })
 * export abstract class Storage {
 *   abstract record(samples: Sample[]): Promise<void>;
 * }
 * ```
 */
export function contract<
  Method extends string = never,
  Property extends string = never,
  const Optional extends readonly string[] | undefined = undefined,
>(
  options: ContractOptions<Method, Property, Optional>,
): [Optional] extends [readonly string[]]
  ? CompleteContractDecorator<
      Record<Method, (...args: never[]) => unknown> & Record<Property, unknown>,
      Optional[number]
    >
  : ContractDecorator<Record<Method, (...args: never[]) => unknown> & Record<Property, unknown>>;
export function contract(options: ContractOptions): ContractDecorator<unknown> {
  expectOption(isRecord(options), "options", "an object such as { namespace, methods }", options);
  warnOfUnknown("contract", options, {
    namespace: true,
    version: true,
    methods: true,
    optional: true,
    properties: true,
  });
  const { namespace, version, methods = [], optional = [], properties = [] } = options;
  const dotted = typeof namespace === "string" && isNamespaceName(namespace);
  expectOption(dotted, "namespace", 'a dotted name such as "app.plugins"', namespace);
  expectOption(
    version === undefined || VERSION.test(version),
    "version",
    'a version such as "1.0.0"',
    version,
  );
  expectOption(isStringList(methods), "methods", "a list of names", methods);
  expectOption(isStringList(properties), "properties", "a list of names", properties);
  expectOption(isStringList(optional), "optional", "a list of names", optional);
  const twice = optional.find((name) => methods.includes(name) || properties.includes(name));
  if (twice !== undefined)
    throw new UsageError(
      `The contract of ${quote(namespace)} lists ${quote(twice)} as both required and optional. Keep one.`,
    );
  return (target) => {
    expectOption(typeof target === "function", "target", "a class", target);
    const record = Object.freeze({
      namespace,
      version,
      methods: [...methods],
      properties: [...properties],
      ...(optional.length > 0 && { optional: [...optional] }),
    });
    listings().set(target, record);
    defineMetadata(KEY, record, target);
    return target;
  };
}

/** What this very class listed, if it is a contract. */
export function ownListing(target: unknown): ContractOptions | undefined {
  return typeof target === "function"
    ? (listings().get(target) ?? (ownMetadata(KEY, target) as ContractOptions | undefined))
    : undefined;
}

/** The spec that a class states or inherits. */
export function specOf(target: unknown): ContractSpec | undefined {
  if (typeof target !== "function") return undefined;
  const inherited = specOf(Object.getPrototypeOf(target));
  const own = ownListing(target);
  const base = target as Contract;
  if (!own) return inherited && { ...inherited, base };
  const all = (list: "methods" | "optional" | "properties"): string[] => [
    ...new Set([...(inherited?.[list] ?? []), ...(own[list] ?? [])]),
  ];
  const methods = all("methods");
  return {
    base,
    namespace: own.namespace,
    version:
      own.version ?? (inherited?.namespace === own.namespace ? inherited.version : undefined),
    methods,
    optional: all("optional").filter((name) => !methods.includes(name)),
    properties: all("properties"),
    level: (inherited?.level ?? 0) + 1,
  };
}

export function membersOf({ methods, optional, properties }: Omit<ContractSpec, "base">): string[] {
  return [...methods, ...optional, ...properties];
}

export function expectSpec(target: unknown): ContractSpec {
  const spec = specOf(target);
  if (spec) return spec;
  throw new UsageError(
    `${showValue(target)} is not a contract. Mark the class with @contract({ namespace, methods }).`,
  );
}
