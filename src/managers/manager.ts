import type { Contract } from "../contract/contract.js";
import { noMatches } from "../discovery/explain.js";
import type { Problem, Skipped } from "../entry-point.js";
import { NoMatchesError, UsageError } from "../errors.js";
import type { BindOptions } from "../invocation/types.js";
import { INSPECT, type AnyExtension, type Extension } from "../loading/extension.js";
import type { PluginSet } from "../reload/plugin-set.js";
import type { ReloadResult } from "../reload/reload.js";
import { extensionNamed, toCallIn, type ManagerTimings } from "../loading/snapshot.js";
import type { Log } from "../support/log.js";
import { expectName } from "../support/options.js";
import { warnOfUnknown } from "../support/unknown-options.js";
import { isRecord } from "../support/values.js";
import { statusOf, type ManagerStatus } from "./status.js";

/** The options of {@link Manager.reload}. */
export interface ReloadOptions {
  /** Aborts the reload, which then rejects. Any old plugin that it had stopped is started again, as a new instance. */
  readonly signal?: AbortSignal | undefined;
}

/**
 * What every manager has: its extensions, what went wrong, reloading and disposal.
 *
 * `load` and `makeTestInstance` never make a subclass. To make one, pass the protected `set` of a loaded
 * manager to its constructor. The hook manager and the named manager cannot be extended.
 *
 * @typeParam T - The instance if plugins were invoked, and otherwise the export.
 * @typeParam Invoked - Whether `invokeOnLoad` was set.
 * @typeParam Found - What `get` returns.
 */
export abstract class Manager<
  T = unknown,
  Invoked extends boolean = true,
  Found = Extension<T, Invoked>,
> implements AsyncDisposable {
  // scripts/build-types.mjs publishes it as `unknown`.
  /** The manager's plugins. A subclass may pass them to a constructor. */
  protected readonly set: PluginSet;

  protected constructor(set: unknown) {
    // In stevedore, a manager is made by its constructor.
    if (typeof set === "string" || (isRecord(set) && (set.namespace ?? set.contract)))
      throw new UsageError(
        `A manager is not made with \`new\`. Use \`await ${new.target.name}.load(options)\`, or \`loadSync\`.`,
      );
    this.set = set as PluginSet;
    // It holds every plugin and its configuration, which a logger must not walk into.
    Object.defineProperty(this, "set", { enumerable: false });
  }

  /** The namespace that was loaded. */
  get namespace(): string {
    return this.set.settings.namespace;
  }

  /** The contract that the plugins are checked against, if there is one. */
  get contract(): Contract | undefined {
    return this.set.settings.contracts[0]?.base;
  }

  /** The loaded plugins, in the order in which they are called. */
  get extensions(): readonly Extension<T, Invoked>[] {
    return this.set.current.extensions as readonly Extension<T, Invoked>[];
  }

  /** Every failure, faults in manifests included. */
  get problems(): readonly Problem[] {
    return this.set.current.problems;
  }

  /** Plugins that were left out on purpose, and why. */
  get skipped(): readonly Skipped[] {
    return this.set.current.skipped;
  }

  /** What the last load or reload took. */
  get timings(): ManagerTimings {
    return this.set.current.timings;
  }

  /** Whether the plugins have been disposed, or are being disposed. They can no longer be called. */
  get disposed(): boolean {
    return this.set.disposed;
  }

  /** @internal */
  get log(): Log {
    return this.set.settings.log;
  }

  /** @internal */
  get drainTimeout(): number {
    return this.set.settings.drainTimeout;
  }

  /**
   * The plugins that a reload has stopped for a moment, each with the error for a call to it.
   * @internal
   */
  get withdrawn(): Iterable<[AnyExtension, unknown]> {
    return this.set.current.withdrawn ?? [];
  }

  /** @internal */
  noteFailure(extension: AnyExtension, error: unknown): void {
    this.set.failures.note(extension, undefined, error);
  }

  /** @internal */
  assertLive(): void {
    this.set.assertLive();
  }

  /**
   * A subclass's constructor may take anything, so `load` cannot make one.
   * @internal
   */
  warnIfSubclass(caller: unknown): void {
    const made = this.constructor;
    if (typeof caller !== "function" || !(caller.prototype instanceof made)) return;
    this.log.warn(
      `${caller.name} inherits \`load\`, which makes only the base class, so its own methods are not used. ` +
        `In a static method, call \`${made.name}.load\`, and pass the result's \`set\` to your constructor.`,
    );
  }

  /** @internal */
  warnIfEmpty(log: Log): void {
    if (this.set.isTestInstance) return; // Its maker knows why it is empty.
    const error = errorIfEmpty(this.set);
    if (error) log.warnOnce(error.message);
  }

  /** @internal */
  follow(listener: () => unknown): () => void {
    return this.set.listeners.addOwn(listener);
  }

  /** The name of each extension, in order. A name that several packages offer appears for each. */
  names(): string[] {
    return this.extensions.map(({ name }) => name);
  }

  /** Whether a plugin of this name is loaded. */
  has(name: string): boolean {
    return extensionNamed(this.set.current, name) !== undefined;
  }

  /**
   * What a name stands for.
   *
   * @throws {@link NoMatchesError}, which says why, if no such plugin is loaded.
   */
  get(name: string): Found {
    expectName("name", name);
    const found = extensionNamed(this.set.current, name);
    if (!found) throw noMatches(this.set.current, "plugin", name);
    return found as Found;
  }

  /** Each name once, with what `get` gives for it. */
  entries(): [name: string, found: Found][] {
    return [...this.set.current.byName.keys()].map((name) => [name, this.get(name)]);
  }

  /** What is running, what is not and why, and which calls have failed. It is fit to serve from a health endpoint. */
  status(): ManagerStatus {
    return statusOf(this.set);
  }

  /** A manager is printed as its {@link status}, so that no configuration reaches a log. */
  toJSON(): ManagerStatus {
    return this.status();
  }

  /** @internal */
  [INSPECT](): unknown {
    return this.status();
  }

  /** Iterates over the extensions. */
  [Symbol.iterator](): Iterator<Extension<T, Invoked>> {
    return this.extensions[Symbol.iterator]();
  }

  /**
   * Brings the manager to what a fresh load would give. A plugin whose inputs are unchanged keeps its
   * instance, and `check` does not run for it again. A plugin whose new inputs fail goes on with its last
   * good ones. If the reload rejects, the old plugins are in service again. But those that it had already
   * stopped are new instances, and one of those can fail to start.
   *
   * A plugin is unchanged if its declaration, its configuration and its needs are the same, and:
   *
   * - For a package or a file, it has the same place, and the same version or modification time.
   * - For `data` or a `value`, it is the same value, or equal plain data.
   * - For `load` or `lazy`, it is the same function, or one that gives the same value.
   *
   * An upgraded plugin takes its new place in the order, but runs its old code. Data, text and isolated
   * plugins are replaced at once. If a source throws or a file cannot be read, its plugins keep running,
   * still under policy, and the failure is in `problems`.
   *
   * A plugin has no last good inputs if its export or its `needs` have changed. Nor has a plugin that a list
   * names twice, if those items have moved. Such a plugin fails as it would in a fresh load.
   *
   * When a start fails, old instances are stopped so that it can be tried again. They are not stopped if:
   *
   * - None of the old instances that are to go has a `dispose`.
   * - The error says that a server cannot be reached, as `ECONNREFUSED` does.
   * - The last reload had the same failure with the same configuration.
   * - The constructor of a class throws, and that plugin's configuration is the only change.
   * - The new code of an isolated plugin fails.
   *
   * The last two do not apply if the error or its `cause` has the code `EADDRINUSE`, `EBUSY`, `ELOCKED`,
   * `SQLITE_BUSY` or `LEVEL_LOCKED`. While a plugin is stopped, a call to it fails, and a call by name is undelivered.
   *
   * A plugin that exports one object is restarted by its `dispose` and then its `init`. If another manager or
   * an earlier entry uses the same object, it keeps its first configuration, and you get a warning. An
   * exported object with a `dispose` and no `init` cannot start again, so a manager that has disposed it refuses to load it.
   *
   * Called from `onLoadFailure`, `onMissing` or an `onChange` listener, it runs after the reload under
   * way, which stops waiting for that callback. Called from a plugin's own start or disposal, or from
   * `config` or `check`, it also runs afterwards, but resolves at once with empty lists. So does
   * {@link dispose}. A reload that was asked for during a load cannot ask for a third.
   */
  reload(options: ReloadOptions = {}): Promise<ReloadResult> {
    warnOfUnknown("reload", options, { signal: true }, this.log);
    return this.set.reload(options.signal);
  }

  /**
   * Calls a listener after each reload and at disposal, and awaits it, for at most
   * `disposeTimeout`, before any instance is disposed. It is also called when a reload stops some
   * plugins to start others. Returns a function that removes the listener.
   */
  onChange(listener: () => unknown): () => void {
    return this.set.listeners.add(listener);
  }

  /**
   * Waits for calls in flight, for at most `drainTimeout`, and refuses new ones. Then it
   * disposes each instance once, in reverse order. It goes on after a failure, and then rejects
   * with an `AggregateError`. One that takes longer than `disposeTimeout` is logged and left.
   */
  dispose(): Promise<void> {
    return this.set.dispose();
  }

  /** The same as {@link dispose}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.dispose();
  }
}

/** The extensions that a call to all of them goes to. */
export function extensionsToCall(set: PluginSet): readonly AnyExtension[] {
  const extensions = toCallIn(set.live);
  const error = errorIfEmpty(set);
  if (error) throw error;
  return extensions;
}

function errorIfEmpty({ current, settings }: PluginSet): NoMatchesError | undefined {
  if (toCallIn(current).length > 0 || settings.allowEmpty) return undefined;
  const { message, cause } = noMatches(current, "plugin");
  const advice = "If having none is fine, set `allowEmpty: true`.";
  return new NoMatchesError(`${message}\n${advice}`, cause ? { cause } : undefined);
}

export function strategyOf(options: BindOptions, log: Log): "collect" | "discard" {
  warnOfUnknown("bind", options, { collect: true }, log);
  return options.collect === false ? "discard" : "collect";
}
