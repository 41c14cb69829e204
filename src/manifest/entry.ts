import { quote, showValue } from "../support/text.js";
import type { OptionNames } from "../support/unknown-options.js";
import { isRecord, isStringList } from "../support/values.js";
import { Fault } from "./fault.js";
import { MAX_DEPTH } from "./limits.js";
import { isPackageName, parseTarget, type Target } from "./target.js";

/** What an entry needs of another package, in the long form. */
export interface Requirement {
  /** A semver range. */
  readonly version?: string;
  /** Values that must equal those in the package's manifest. */
  readonly fields?: Readonly<Record<string, unknown>>;
}

/** What an entry says about itself, apart from where its code is. */
export interface EntryDetails {
  /** One line for people. */
  readonly description: string | undefined;
  /** Free-form data for the host, readable without importing the plugin. */
  readonly metadata: Readonly<Record<string, unknown>>;
  /**
   * The range of contract versions that the plugin works with.
   *
   * Pre-releases count, so `2.0.0-rc.1` fits `>=1`. It comes before `2.0.0`, so it does not fit `^2.0.0`.
   */
  readonly apiVersion: string | undefined;
  /** Other packages that must be installed, each with a semver range or a {@link Requirement}. */
  readonly requires: Readonly<Record<string, string | Requirement>>;
  /** Higher comes first. The default is 0. */
  readonly priority: number;
  /**
   * Entry names or package names that this entry precedes.
   *
   * An entry that must come earlier moves to just before the one that asks for that. Unknown names are
   * ignored.
   */
  readonly before: readonly string[];
  /** Entry names or package names that this entry follows. */
  readonly after: readonly string[];
  /**
   * Entry names or package names that must run for this entry to start. It follows them.
   *
   * A package stands for all its plugins, and a name that several packages offer stands for the winner. If
   * a need is skipped, so is this entry.
   */
  readonly needs?: readonly string[];
  /**
   * Whether this hook runs around the others.
   *
   * A hook may have at most 1,000 wrappers.
   */
  readonly wrapper: boolean;
  /**
   * Names that the plugin had in earlier releases. Each works wherever its name does, with one warning.
   * A former name has no effect while another plugin really has that name. If several plugins with
   * different names claim one, a host cannot ask for a plugin by it, but `config` and policy apply to them all.
   */
  readonly formerNames?: readonly string[] | undefined;
  /** What its users should do instead. They get this as a warning when the plugin loads. */
  readonly deprecated?: string | undefined;
}

/** One entry of a manifest. It has either a `target` or `data`. */
export interface Declaration {
  readonly namespace: string;
  readonly name: string;
  readonly target: Target | undefined;
  readonly data: unknown;
  readonly details: EntryDetails;
}

const DEFAULTS: { readonly [K in keyof Required<EntryDetails>]: EntryDetails[K] } = Object.freeze({
  description: undefined,
  metadata: Object.freeze({}),
  apiVersion: undefined,
  requires: Object.freeze({}),
  priority: 0,
  before: Object.freeze([]),
  after: Object.freeze([]),
  needs: Object.freeze([]),
  wrapper: false,
  formerNames: undefined,
  deprecated: undefined,
});

const isString = (value: unknown): boolean => typeof value === "string";

const RULES: Record<keyof EntryDetails, [wanted: string, test: (value: unknown) => boolean]> = {
  description: ["a string", isString],
  metadata: ["an object", isRecord],
  apiVersion: ['a semver range such as "^1.0.0"', isString],
  requires: ["an object that maps package names to ranges", isRecord],
  priority: ["a number", Number.isFinite],
  before: ["a list of names", isStringList],
  after: ["a list of names", isStringList],
  needs: ["a list of names", isStringList],
  wrapper: ["true or false", (value) => typeof value === "boolean"],
  formerNames: ["a list of names", (value) => isStringList(value) && !value.includes("")],
  deprecated: ['text such as "Use mail."', (value) => isString(value) && value !== ""],
};

/** Manifests had these keys before Longshore read them, so a value of another shape is passed over. */
export const LENIENT_KEYS: readonly (keyof EntryDetails)[] = ["formerNames", "deprecated"];

/** What is wrong with the value of a key, if anything. */
export function detailFault(key: keyof EntryDetails, value: unknown): string | undefined {
  const [wanted, test] = RULES[key];
  if (value === undefined || test(value)) return undefined;
  return `it must be ${wanted}, but it is ${showValue(value)}`;
}

export const DETAIL_NAMES = /* @__PURE__ */ Object.fromEntries(
  Object.keys(RULES).map((key) => [key, true]),
) as OptionNames<EntryDetails>;

export const DETAIL_KEYS = Object.keys(RULES) as (keyof EntryDetails)[];

export function parseEntry(namespace: string, name: string, value: unknown): Declaration {
  if (name === "") throw new Fault("an entry needs a name that is not empty");
  if (typeof value === "string") {
    return { namespace, name, target: parseTarget(value), data: undefined, details: DEFAULTS };
  }
  if (!isRecord(value)) {
    throw new Fault(
      `an entry must be a target such as "./index.js:Name", or an object, but it is ${showValue(value)}`,
    );
  }
  if ((value.target === undefined) === (value.data === undefined)) {
    throw new Fault(`an entry needs exactly one of "target" and "data"`);
  }
  if (value.target !== undefined && typeof value.target !== "string") {
    throw new Fault(`it must be a string, but it is ${showValue(value.target)}`, "target");
  }
  const target = value.target === undefined ? undefined : parseTarget(value.target);
  // Entry points are shared by every manager in the process, so none may change what another sees.
  const details = parseDetails(value);
  freeze(value.data, "data", 1);
  for (const key of DETAIL_KEYS) freeze(details[key], key, 1);
  return { namespace, name, target, data: value.data, details };
}

/** Unknown keys are left alone, so that an older Longshore reads a newer manifest. */
export function parseDetails(entry: Partial<Record<keyof EntryDetails, unknown>>): EntryDetails {
  const details: Record<keyof EntryDetails, unknown> = { ...DEFAULTS };
  for (const key of DETAIL_KEYS) {
    const value = entry[key];
    if (value === undefined) continue;
    const fault = detailFault(key, value);
    if (fault === undefined) details[key] = value;
    else if (!LENIENT_KEYS.includes(key)) throw new Fault(fault, key);
  }
  for (const [name, requirement] of Object.entries(details.requires as object)) {
    checkRequirement(name, requirement);
  }
  return details as EntryDetails;
}

function checkRequirement(name: string, value: unknown): void {
  if (!isPackageName(name)) throw new Fault(`${quote(name)} is not a package name`, "requires");
  const valid =
    isString(value) ||
    (isRecord(value) &&
      (value.version === undefined || isString(value.version)) &&
      (value.fields === undefined || isRecord(value.fields)));
  if (!valid) {
    const wanted = `a semver range or { "version", "fields" }`;
    throw new Fault(
      `${quote(name)} must have ${wanted}, but it has ${showValue(value)}`,
      "requires",
    );
  }
}

function freeze(value: unknown, key: string, depth: number): void {
  if (typeof value !== "object" || value === null) return;
  if (depth > MAX_DEPTH) {
    throw new Fault(
      `it is nested more than ${MAX_DEPTH} levels deep. Flatten it, or move it to a file`,
      key,
    );
  }
  for (const item of Array.isArray(value) ? value : Object.values(value))
    freeze(item, key, depth + 1);
  Object.freeze(value);
}
