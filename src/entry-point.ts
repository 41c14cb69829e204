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
