/** The stable `code` of each error that Longshore makes. */
export type ErrorCode =
  | "LONGSHORE_NO_MATCHES"
  | "LONGSHORE_MULTIPLE_MATCHES"
  | "LONGSHORE_MANIFEST"
  | "LONGSHORE_INCOMPATIBLE"
  | "LONGSHORE_LOAD"
  | "LONGSHORE_CONTRACT"
  | "LONGSHORE_CONFIG"
  | "LONGSHORE_DISABLED"
  | "LONGSHORE_ORDER"
  | "LONGSHORE_TIMEOUT"
  | "LONGSHORE_CRASH"
  | "LONGSHORE_ENGINE"
  | "LONGSHORE_USAGE";

/**
 * The base of every error that Longshore makes. The message is fit to show to a user.
 *
 * The message includes the chain of causes, the members of an `AggregateError`, and the file and line
 * where an import threw.
 */
export abstract class LongshoreError extends Error {
  /** The name of the class, spelled out because a minifier renames classes. */
  declare name: string;
  /** What kind of error this is. Unlike the message, it never changes. */
  abstract readonly code: ErrorCode;

  /** Its name, code, message and own fields, for `JSON.stringify`. The `cause` is left out, since it may hold secrets. */
  toJSON(): Pick<LongshoreError, "name" | "code" | "message"> {
    const fields = Object.entries(this).filter(([key]) => key !== "cause");
    return {
      ...Object.fromEntries(fields),
      name: this.name,
      code: this.code,
      message: this.message,
    };
  }
}

/** Exactly one plugin was wanted, and there were none or several. */
export abstract class NoUniqueMatchError extends LongshoreError {}

/** No plugin fits. The message lists what is on offer and where Longshore looked. */
export class NoMatchesError extends NoUniqueMatchError {
  override readonly name = "NoMatchesError";
  readonly code = "LONGSHORE_NO_MATCHES";
}

/** Several plugins fit where one was wanted. The message names each package. */
export class MultipleMatchesError extends NoUniqueMatchError {
  override readonly name = "MultipleMatchesError";
  readonly code = "LONGSHORE_MULTIPLE_MATCHES";
}

/** Where in a manifest a fault lies. */
export interface ManifestLocation {
  /** The path of the package.json. */
  readonly file: string;
  /** A line and column, or a path such as `entryPoints["a.b"]["c"]`. */
  readonly place: string;
  /** The namespace, if the fault is confined to one. */
  readonly namespace?: string | undefined;
  /** The entry's name, if the fault is confined to one entry. */
  readonly entry?: string | undefined;
}

/** A package.json, or one entry in it, cannot be understood. */
export class ManifestError extends LongshoreError implements ManifestLocation {
  override readonly name = "ManifestError";
  readonly code = "LONGSHORE_MANIFEST";
  readonly file: string;
  readonly place: string;
  readonly namespace: string | undefined;
  readonly entry: string | undefined;

  constructor(message: string, location: ManifestLocation, options?: ErrorOptions) {
    super(message, options);
    this.file = location.file;
    this.place = location.place;
    this.namespace = location.namespace;
    this.entry = location.entry;
  }
}

/** A plugin's `apiVersion`, `requires`, extras or `needs` are not met, so it was not started. */
export class IncompatiblePluginError extends LongshoreError {
  override readonly name = "IncompatiblePluginError";
  readonly code = "LONGSHORE_INCOMPATIBLE";
}

/** A plugin failed or timed out while it was imported, constructed or initialised. */
export class PluginLoadError extends LongshoreError {
  override readonly name = "PluginLoadError";
  readonly code = "LONGSHORE_LOAD";
}

/** A plugin does not implement its contract. */
export class ContractViolationError extends LongshoreError {
  override readonly name = "ContractViolationError";
  readonly code = "LONGSHORE_CONTRACT";
  /** Every member that is absent, or should be a method and is not. It is empty when the only fault is that the plugin is no subclass. */
  readonly missing: string[];

  constructor(message: string, missing: string[]) {
    super(message);
    this.missing = missing;
  }
}

/** One fault in a plugin's configuration. */
export interface ConfigIssue {
  /** The keys that lead to the fault. It is empty for the whole value. */
  readonly path: readonly PropertyKey[];
  /** The schema's own words, less the value where it quotes that. */
  readonly message: string;
}

/** A plugin's configuration, or a list of plugins, has the wrong form or could not be read. */
export class ConfigError extends LongshoreError {
  override readonly name = "ConfigError";
  readonly code = "LONGSHORE_CONFIG";
  /** Every fault. */
  readonly issues: readonly ConfigIssue[];

  constructor(message: string, issues: readonly ConfigIssue[], options?: ErrorOptions) {
    super(message, options);
    this.issues = issues;
  }
}

/**
 * A plugin throws this to turn itself off, while it loads or from a scheduled run. It is
 * recognised by its code, so it may come from any copy of Longshore.
 */
export class PluginDisabled extends LongshoreError {
  override readonly name = "PluginDisabled";
  readonly code = "LONGSHORE_DISABLED";
  /** Why the plugin is off. */
  readonly reason: string;

  constructor(reason: string, options?: ErrorOptions) {
    super(reason, options);
    this.reason = reason;
  }
}

/** The `before`, `after` and `needs` of some entries contradict each other. */
export class OrderCycleError extends LongshoreError {
  override readonly name = "OrderCycleError";
  readonly code = "LONGSHORE_ORDER";
}

/** A call through `settle`, a scheduled run or a call to an isolated plugin took longer than it was allowed. */
export class TimeoutError extends LongshoreError {
  override readonly name = "TimeoutError";
  readonly code = "LONGSHORE_TIMEOUT";
}

/** How the process of an isolated plugin ended. */
export interface ProcessEnd {
  /** Its exit code, unless a signal ended it. */
  readonly exitCode: number | undefined;
  /** The signal that ended it, such as `"SIGKILL"`. */
  readonly signal: string | undefined;
  /** The last 8 kB that it wrote to stderr. */
  readonly stderr: string;
}

/** The process of an isolated plugin has died, or had to be killed. */
export class PluginCrashError extends LongshoreError implements ProcessEnd {
  override readonly name = "PluginCrashError";
  readonly code = "LONGSHORE_CRASH";
  readonly exitCode: number | undefined;
  readonly signal: string | undefined;
  readonly stderr: string;

  constructor(message: string, end: ProcessEnd, options?: ErrorOptions) {
    super(message, options);
    this.exitCode = end.exitCode;
    this.signal = end.signal;
    this.stderr = end.stderr;
  }
}

/** A scheduler's engine cannot work: its library is missing or its server is out of reach. */
export class EngineError extends LongshoreError {
  override readonly name = "EngineError";
  readonly code = "LONGSHORE_ENGINE";
}

/** The host called Longshore wrongly. */
export class UsageError extends LongshoreError {
  override readonly name = "UsageError";
  readonly code = "LONGSHORE_USAGE";
}
