import { NoMatchesError, type LongshoreError } from "../errors.js";
import type { EntryDetails } from "../manifest/entry.js";
import { formatTarget, NO_EXTRAS, type Target } from "../manifest/target.js";
import { importBegins, importEnds, muteDuplicateOf } from "../modules/duplicate-rejection.js";
import { loadError } from "../modules/failure.js";
import { checkRequirements, platformMismatch, type Environment } from "../modules/requirements.js";
import { unbox, type Box } from "../support/box.js";
import { printable, quote, sentence } from "../support/text.js";
import { isDisabled } from "../support/values.js";

/** The package that an entry point comes from. */
export interface PackageInfo {
  /** The name in its own manifest, even where it is installed under an alias. */
  readonly name: string;
  /** Its version, or `"0.0.0"` if it states none. */
  readonly version: string;
  /** Its real folder, or `""` if it has none. */
  readonly dir: string;
}

/** A plugin that has been declared but not imported. It is frozen. */
export interface EntryPoint extends EntryDetails {
  /** `package:namespace:name`: the same across runs, machines and upgrades. */
  readonly id: string;
  /** The dotted name of the interface that the plugin is for. */
  readonly namespace: string;
  /** The name that hosts ask for. */
  readonly name: string;
  /** `module:attr [extras]` in its clean form. Absent for data and for values. */
  readonly target: string | undefined;
  /** The module part of the target. */
  readonly module: string | undefined;
  /** The dotted name of the export, if the target gives one. */
  readonly attr: string | undefined;
  /** Optional packages that the entry needs at run time. */
  readonly extras: readonly string[];
  /** Where it comes from. */
  readonly package: PackageInfo;
  /** The packages that brought that one, from the root down. Empty for the host's own entries. */
  readonly via: readonly string[];
  /** Checks policy, platform, `requires` and extras, then imports the plugin. It constructs nothing. */
  load(): Promise<unknown>;
}

/** How to reach the plugin behind an entry point. */
export interface EntryLoader {
  readonly fetch: () => Box | Promise<Box>;
  readonly environment?: Environment | undefined;
  /** Why policy refuses to load it now, if it does. */
  readonly refusal?: () => string | undefined;
  /** For modules, which Node keeps for good: where the code is, and which edition is there. */
  readonly code?: { readonly location: string; readonly revision: string };
  /** For plugins that are not code: something that changes when they do. */
  readonly data?: unknown;
  readonly file?: () => string;
}

export interface EntryFields {
  readonly id?: string;
  readonly namespace: string;
  readonly name: string;
  readonly target: Target | undefined;
  readonly details: EntryDetails;
  readonly package: PackageInfo;
  readonly via: readonly string[];
}

/** The edition of each package or file that this process has imported. */
const importedRevisions = new Map<string, string>();

/** The one implementation of {@link EntryPoint}. What it adds is for Longshore alone. */
export class Entry implements EntryPoint {
  readonly id: string;
  readonly namespace: string;
  readonly name: string;
  readonly target: string | undefined;
  readonly module: string | undefined;
  readonly attr: string | undefined;
  readonly extras: readonly string[];
  readonly description: EntryDetails["description"];
  readonly metadata: EntryDetails["metadata"];
  readonly apiVersion: EntryDetails["apiVersion"];
  readonly requires: EntryDetails["requires"];
  readonly priority: number;
  readonly before: readonly string[];
  readonly after: readonly string[];
  readonly wrapper: boolean;
  readonly package: PackageInfo;
  readonly via: readonly string[];
  readonly #fields: EntryFields;
  readonly #loader: EntryLoader;

  constructor(fields: EntryFields, loader: EntryLoader) {
    const { namespace, name, target, details } = fields;
    this.id = fields.id ?? `${fields.package.name}:${namespace}:${name}`;
    this.namespace = namespace;
    this.name = name;
    this.target = target && formatTarget(target);
    this.module = target?.module;
    this.attr = target?.attr;
    this.extras = target?.extras ?? NO_EXTRAS;
    this.description = details.description;
    this.metadata = details.metadata;
    this.apiVersion = details.apiVersion;
    this.requires = details.requires;
    this.priority = details.priority;
    this.before = details.before;
    this.after = details.after;
    this.wrapper = details.wrapper;
    this.package = fields.package;
    this.via = Object.freeze(fields.via);
    this.#fields = fields;
    this.#loader = loader;
    Object.freeze(this);
  }

  get loader(): EntryLoader {
    return this.#loader;
  }

  /** Whether Node already holds another edition of this code, which only a restart replaces. */
  get isStale(): boolean {
    const { code } = this.#loader;
    return (
      code !== undefined &&
      (importedRevisions.get(code.location) ?? code.revision) !== code.revision
    );
  }

  /** Why it is not to be loaded here and now, if policy or its platform says so. */
  get exclusion(): string | undefined {
    return this.#loader.refusal?.() ?? platformMismatch(this.#loader.environment);
  }

  /** Equal for two discoveries of an entry exactly when nothing about it has changed. */
  get fingerprint(): string {
    const { code, data } = this.#loader;
    const { target, details } = this.#fields;
    return JSON.stringify([target, details, this.package, code, data], (_key, value: unknown) =>
      typeof value === "bigint" ? `${value}` : value,
    );
  }

  load(): Promise<unknown> {
    const { exclusion } = this;
    if (exclusion === undefined) return unbox(this.fetch());
    return Promise.reject(
      new NoMatchesError(`${describeEntry(this)} may not be loaded: ${sentence(exclusion)}`),
    );
  }

  /** Checks the requirements and imports. The `exclusion` is the caller's business. */
  async fetch(): Promise<Box> {
    const { code, environment } = this.#loader;
    checkRequirements(this, environment, describeEntry);
    if (code && !importedRevisions.has(code.location))
      importedRevisions.set(code.location, code.revision);
    importBegins();
    try {
      return await this.#loader.fetch();
    } catch (error) {
      if (!isDisabled(error)) throw loadError(describeEntry(this), "imported", error);
      muteDuplicateOf(error);
      throw error;
    } finally {
      importEnds();
    }
  }

  with(fields: Partial<EntryFields>, loader?: Partial<EntryLoader>): Entry {
    return new Entry({ ...this.#fields, ...fields }, { ...this.#loader, ...loader });
  }
}

/** A failure, and the entry point that it cost if it belongs to one. */
export interface Problem {
  /** Absent for a fault in a manifest or a source, or a cycle in the order. */
  readonly entryPoint?: EntryPoint;
  /** What went wrong, and what to do about it. */
  readonly error: LongshoreError;
}

/** `name version`, for messages. */
export function describePackage({ name, version }: Pick<PackageInfo, "name" | "version">): string {
  return printable(version === "0.0.0" ? name : `${name} ${version}`);
}

/** The subject of a sentence about a plugin. */
export function describeEntry({ namespace, name, package: from }: EntryPoint): string {
  return `The ${quote(namespace)} plugin ${quote(name)} (${describePackage(from)})`;
}

/** `name (package version)`, for lists. */
export function label({ name, package: from }: EntryPoint): string {
  return `${printable(name)} (${describePackage(from)})`;
}
