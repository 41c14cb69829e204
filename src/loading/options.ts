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
   *
   * The value here overrides one from a list. If there is neither, no value is passed and no schema runs.
   * Otherwise every plugin gets a first argument, even if that is `undefined`.
   *
   * A schema checks an absent value as `{}`, so that the defaults of its fields apply. If it refuses that,
   * it checks `undefined`, so that `.optional()` and `.default()` work. A default for the whole value
   * therefore applies only if the schema refuses `{}`. A Joi schema that refuses `{}` needs a value or a
   * default.
   *
   * A schema may be async, except under `loadSync`. An async check in Zod should not throw: under
   * `loadSync`, or if two throw together, Zod leaves an unhandled rejection.
   *
   * A reload restarts a plugin whose value is no longer deeply equal. The order of keys does not count. A
   * plugin with no schema holds your own object, so it sees your edits at once. Its own edits cause no
   * restart if it makes them in its constructor, or in `init` before the first `await`. A later edit
   * counts as yours.
   *
   * A `ConfigError` hides the values, even where a schema's message repeats one. It does not hide keys, a
   * value that the message has reformatted, or anything in its `cause`. It can miss a value that is joined
   * to other letters. It can also miss a plain word or a short number, unless the key is one such as
   * `password` or `token`. In an error that a plugin throws, only the password of a URL and the values
   * under such keys are hidden.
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
   *
   * A name in `names` or in a list that no plugin has is a failure too.
   */
  readonly rejectOnFailure?: boolean | undefined;
  /**
   * How strictly the contract is held. The default is `"structural"`.
   *
   * Under `"subclass"`, another installed copy of the contract counts too. A copy has the same namespace,
   * a version that fits by the rule of `^`, and the same members, apart from those that a later release
   * added. Its class has the same name, or a bundler's form of that name. Between two releases, one name
   * may contain the other.
   */
  readonly enforce?: Enforcement | undefined;
  /**
   * A tsyringe container, from which constructors get their services.
   *
   * Services resolve as with `container.resolve`, including interceptors, scopes and
   * `container.dispose()`. These things differ:
   *
   * - Each manager has a child container, so a container-scoped service is made once for each manager. A
   *   resolution-scoped service is made once for each plugin. Nothing is registered in your container.
   * - A transient service that a plugin asks for can itself ask for `PLUGIN_CONFIG`.
   * - A class that is not registered is not constructed if it is a contract, is optional, or is asked for
   *   with `injectAll`.
   * - A subclass inherits `static inject`. It inherits decorators too, unless its constructor has named
   *   parameters.
   * - Longshore constructs the plugin itself, and ignores registrations and interceptors for the plugin's
   *   class.
   *
   * A class token from a second copy of a package is a load error. Longshore knows such a class by its
   * name and file, in a package that is installed twice or has builds for both `import` and `require`. It
   * misses a copy in a bundle, behind `lazy`, or in code that is rewritten as it loads.
   */
  readonly container?: Container | undefined;
  /** The time allowed for each plugin's import, and again for its start. The default is 30 seconds. */
  readonly loadTimeout?: number | undefined;
  /** The time allowed for each plugin's disposal, and for `onChange` listeners. The default is 30 seconds, or `loadTimeout` during a load. */
  readonly disposeTimeout?: number | undefined;
  /** Aborts the load, which then disposes what it has made and rejects with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

/**
 * The options of every manager. Give `namespace`, `contract` or both.
 *
 * An unknown option gets a warning. The managers, `entryPoints` and `watch` know each other's options, so
 * you can pass one object to them all. Each ignores the options that are not its own. For example, `names`
 * does not limit an `ExtensionManager`.
 */
export interface ManagerOptions<T = unknown, Invoked extends boolean = true> extends LoadOptions {
  /**
   * Lets a plugin's error reach the caller. By default it is logged, and the other plugins run.
   *
   * If a plugin returns a promise to a synchronous call, the caller gets that promise, and by default its
   * rejection is handled and logged. With this option, the caller gets a promise with the same outcome.
   * The caller must handle its rejection, even if the plugin handles it too.
   */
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
   *
   * It covers `call`, the `map` methods, dispatch, `hooks()`, `bind`, `settle` and scheduled runs, but not
   * a run that has passed its `timeout`. Use 0 if a plugin has a call that only its `dispose` ends. After
   * this time, a plugin may be disposed before a call has reached it. That plugin then counts as failed in
   * the call, unless a reload simply removed it.
   */
  readonly drainTimeout?: Duration | undefined;
  /** Makes calls give `[]` where there are no plugins. By default they throw {@link NoMatchesError}, or warn under dispatch by name. */
  readonly allowEmpty?: boolean | undefined;
  /**
   * Picks one of several extensions with one name. The default is {@link lastWins}, except for a driver,
   * which has none.
   *
   * A driver, and a named manager with `nameOrder`, keep only the winner. They start all the plugins of
   * that name, and dispose the losers. The resolver may pick a driver that has failed, and `load` then
   * rejects. If it picks another, the failure is only listed in `problems`. A bad entry in a manifest
   * cannot be ranked, so it always rejects the load of a driver.
   *
   * A reload asks the resolver again. It starts a loser again only if that plugin now wins, or if its own
   * inputs have changed. But a resolver that reads `plugin` or `obj` can choose only among running
   * plugins. So its losers also start again when the winner goes or restarts, or when a new plugin comes.
   */
  readonly conflictResolver?: ConflictResolver<NoInfer<T>, NoInfer<Invoked>> | undefined;
}

/** Asks for instances. */
export interface AsInstances<T, C = Contract<T>> {
  /** The base class that plugins are checked against. It gives the namespace and the type. */
  readonly contract?: C | undefined;
  /**
   * Constructs a class, calls and awaits a function, and takes an object as it is.
   *
   * A `function` that sets fields on `this` counts as a class. An object that several entries or managers
   * share is initialised once, and is disposed with the last of them. `loadAll`, `loadBest` and `plugins`
   * do not share in that way.
   */
  readonly invokeOnLoad: true;
}

/** Asks for the classes that implement a contract. */
export interface AsClasses<T, C = Contract<T>> {
  /** The base class that plugins are checked against. It gives the namespace and the type. */
  readonly contract: C;
  /**
   * Off, which is the default.
   *
   * A contract then types each plugin as a class. If a plugin may be an object or a factory, set this to
   * `true`.
   */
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
