import type { Contract, ContractClass } from "../contract/contract.js";
import type { Enforcement } from "../contract/enforce.js";
import type { DiscoveryOptions } from "../discovery/discover.js";
import type { EntryPoint } from "../entry-point.js";
import type { LongshoreError, NoMatchesError } from "../errors.js";
import type { Container } from "../injection/container.js";
import type { Duration } from "../support/duration.js";
import type { Extension } from "./extension.js";
import type { ConflictResolver } from "./resolvers.js";

/** The options that govern loading, whether by a manager or by `loadAll` and the like. */
export interface LoadOptions extends DiscoveryOptions {
  /** The namespace to load. By default it is the contract's. */
  readonly namespace?: string | undefined;
  /** The arguments for each constructor or function, with `invokeOnLoad`. */
  readonly invokeArgs?: readonly unknown[] | undefined;
  /**
   * Set it to `false` if the `init` of your plugins means something else, so that Longshore does not
   * call it. A plugin then gets its `config` only through its constructor or factory, and gets no `needs`.
   */
  readonly callInit?: boolean | undefined;
  /**
   * Each plugin's own value, by its name or from a function, which may be async. It is checked by the
   * plugin's `configSchema`, and comes before `invokeArgs`. A reload reads it again.
   */
  readonly config?: object | ((entryPoint: EntryPoint) => unknown) | undefined;
  /** Replaces the log line for a plugin that fails to load. If it throws, loading rejects with that. */
  readonly onLoadFailure?: ((entryPoint: EntryPoint, error: LongshoreError) => unknown) | undefined;
  /**
   * All or nothing: a load or reload rejects with the first failure's own error, and logs nothing. It
   * disposes what it has started, and after a reload the old plugins stay. A plugin that is skipped or
   * denied is no failure. Nor is a fault in the manifest of a package that may have no plugin in this namespace.
   *
   * Such a reload stops an old instance before its end only for a shared object, or for an error whose code says
   * that something is in use, such as `EADDRINUSE`. If it then rejects, it starts that plugin again.
   */
  readonly rejectOnFailure?: boolean | undefined;
  /** How strictly the contract is held. The default is `"structural"`. */
  readonly enforce?: Enforcement | undefined;
  /** A tsyringe container, from which constructors get their services. */
  readonly container?: Container | undefined;
  /** The time allowed for each plugin's import, and again for its start. The default is 30 seconds. */
  readonly loadTimeout?: number | undefined;
  /** The time allowed for each plugin's disposal, and for `onChange` listeners. The default is 30 seconds, or `loadTimeout` during a load. */
  readonly disposeTimeout?: number | undefined;
  /** Aborts the load, which then disposes what it has made and rejects with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

/** The options of every manager. Give `namespace`, `contract` or both. */
export interface ManagerOptions<T = unknown, Invoked extends boolean = true> extends LoadOptions {
  /** Lets a plugin's error reach the caller. By default it is logged, and the other plugins run. */
  readonly propagateMapErrors?: boolean | undefined;
  /**
   * Replaces the log line for a failed call. If it throws, the call does. `method` is absent for a
   * hook and under `map`.
   */
  readonly onCallFailure?:
    | ((
        extension: Extension<NoInfer<T>, NoInfer<Invoked>>,
        error: unknown,
        method: PropertyKey | undefined,
      ) => unknown)
    | undefined;
  /**
   * How long `reload()` and `dispose()` wait for calls in flight before they dispose a plugin. The
   * default is 5 seconds, and 0 does not wait. A reload waits only for calls that are in a plugin that is
   * to go, or have yet to reach one. A thenable that a synchronous call returns counts only if it is a real promise.
   */
  readonly drainTimeout?: Duration | undefined;
  /** Makes calls give `[]` where there are no plugins. By default they throw {@link NoMatchesError}, or warn under dispatch by name. */
  readonly allowEmpty?: boolean | undefined;
  /** Picks one of several extensions with one name. The default is {@link lastWins}, except for a driver, which has none. */
  readonly conflictResolver?: ConflictResolver<NoInfer<T>, NoInfer<Invoked>> | undefined;
}

/** Asks for instances. */
export interface AsInstances<T, C = Contract<T>> {
  /** The base class that plugins are checked against. It gives the namespace and the type. */
  readonly contract?: C | undefined;
  /** Constructs a class, calls and awaits a function, and takes an object as it is. */
  readonly invokeOnLoad: true;
}

/** Asks for the classes that implement a contract. */
export interface AsClasses<T, C = Contract<T>> {
  /** The base class that plugins are checked against. It gives the namespace and the type. */
  readonly contract: C;
  /** Off, which is the default. */
  readonly invokeOnLoad?: false | undefined;
}

/** Asks for the exports as they are, or leaves it to a flag. */
export interface AsExports<T, Invoked extends boolean, C = Contract<T>> {
  /** The base class that plugins are checked against. It gives the namespace and the type. */
  readonly contract?: C | undefined;
  /** Whether to invoke each plugin. Off by default. */
  readonly invokeOnLoad?: Invoked | undefined;
}

/** The options of any overload, as an implementation sees them. */
export interface AnyOptions
  extends
    Omit<LoadOptions, "loadTimeout" | "disposeTimeout">,
    AsExports<unknown, boolean, ContractClass> {
  readonly loadTimeout?: Duration | undefined;
  readonly disposeTimeout?: Duration | undefined;
  readonly propagateMapErrors?: boolean | undefined;
  readonly allowEmpty?: boolean | undefined;
  readonly drainTimeout?: Duration | undefined;
  readonly onCallFailure?: ((...args: never[]) => unknown) | undefined;
  readonly conflictResolver?: ((...args: never[]) => unknown) | undefined;
  readonly onUndelivered?: ((name: string, error: NoMatchesError) => unknown) | undefined;
  readonly check?: ((extension: never) => unknown) | undefined;
}
