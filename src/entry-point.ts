import type { LongshoreError } from "./errors.js";
import type { EntryDetails } from "./manifest/entry.js";
import { printable, quote } from "./support/text.js";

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
  /**
   * `package:namespace:name`: the same across runs, machines and upgrades.
   *
   * If two entry points would have the same id, the second ends in `#2`.
   */
  readonly id: string;
  /** The dotted name of the interface that the plugin is for. */
  readonly namespace: string;
  /** The name that hosts ask for. */
  readonly name: string;
  /**
   * `module:attr [extras]` in its clean form. Absent for data and for values.
   *
   * A target that is not a path resolves as by `import` if the host imports Longshore, and as by `require`
   * if the host requires it. If the host does both, the module that first loads a plugin decides. A
   * package that has only the other kind of build gives that one. The command line resolves as by
   * `import`.
   *
   * Conditions, `--no-addons`, `--preserve-symlinks` and load hooks all apply. A resolve hook is asked
   * about paths that do not exist, and about packages that Longshore's own folder can see, such as the
   * host's direct dependencies. CommonJS is loaded with `require`, so only `require` hooks see it.
   *
   * A target with a `*` is a pattern. It matches the dependencies of its own package and of the roots, and
   * never `@types/*`. A match is named after the name that it is installed under, and `"@keyv/*"` names
   * `@keyv/redis` as `redis`. For errors and policy, a match belongs to the matched package. It gets the
   * pattern's subpath, `:name` and other keys. A package is passed over if it declares entries in that
   * namespace, or if the pattern's manifest has its own entry for that package or name. Such an entry
   * belongs to that manifest's package, so deny it by name.
   */
  readonly target: string | undefined;
  /** The module part of the target. */
  readonly module: string | undefined;
  /** The dotted name of the export, if the target gives one. */
  readonly attr: string | undefined;
  /**
   * Optional packages that the entry needs at run time.
   *
   * Each must fit the range that its package declares, which may stand behind `npm:` or `workspace:`.
   */
  readonly extras: readonly string[];
  /** Where it comes from. */
  readonly package: PackageInfo;
  /** The packages that brought that one, from the root down. Empty for the host's own entries. */
  readonly via: readonly string[];
  /** Checks policy, platform, `requires` and extras, then imports the plugin. It constructs nothing. */
  load(): Promise<unknown>;
}

/** A failure, and the entry point that it cost if it belongs to one. */
export interface Problem {
  /** Absent for a fault in a manifest or a source, or a cycle in the order. */
  readonly entryPoint?: EntryPoint;
  /** For a plugin of a `ListSource`: its text in the list, such as `"nested"`. */
  readonly item?: string | undefined;
  /** What went wrong, and what to do about it. */
  readonly error: LongshoreError;
}

/** A plugin that was left out on purpose. */
export interface Skipped {
  /** Which one. */
  readonly entryPoint: EntryPoint;
  /** Why: it disabled itself, failed a `check`, was denied, or is for another platform. */
  readonly reason: string;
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
