import type { NoMatchesError } from "../errors.js";
import { CallsByNames } from "../invocation/by-names.js";
import { collect, collectAsync, loop } from "../invocation/loop.js";
import { planOfMethod, type Plan } from "../invocation/plan.js";
import { prepare, recompileOnReload } from "../invocation/prepare.js";
import type { Extension } from "../loading/extension.js";
import type { AnyOptions } from "../loading/options.js";
import { extensionNamed } from "../loading/snapshot.js";
import { PluginSet } from "../reload/plugin-set.js";
import { expectOptions } from "../loading/settings.js";
import type { Pace, Steps } from "../loading/steps.js";
import { expectOption } from "../support/options.js";
import { quote } from "../support/text.js";
import { isList, isStringList } from "../support/values.js";
import type { DispatchOptions } from "./dispatch.js";
import type { Load, MakeTestInstance } from "./load.js";
import { asyncLoad, syncLoad, type Opened } from "./open.js";
import { SelectingManager } from "./selecting.js";
import { Undelivered } from "./undelivered.js";

/** The options of {@link NameDispatchExtensionManager}. */
export interface NameDispatchOptions<
  T = unknown,
  Invoked extends boolean = true,
> extends DispatchOptions<T, Invoked> {
  /**
   * Gets each name that no plugin takes, at every call, with the error that `get(name)` would throw. It
   * runs before any plugin is called, so if it throws, the call throws and reaches none. A promise that
   * it returns is not awaited.
   *
   * Without it, a name that has failed or is unknown gets one warning until the next reload. One that is
   * skipped or denied gets none.
   *
   * The function hears of skipped and denied names too.
   */
  readonly onUndelivered?: ((name: string, error: NoMatchesError) => unknown) | undefined;
}

/**
 * Loads every plugin, and calls those that each call names, in that order. A name that is not
 * loaded goes to `onUndelivered`, or gets a warning. If none at all is loaded, the first call warns and says why, unless
 * `allowEmpty` is set. The cost of a call does not grow with the number of plugins.
 *
 * @example
 * ```ts
 * const handlers = await NameDispatchExtensionManager.load({ contract: Handler, invokeOnLoad: true });
 * await handlers.mapMethodAsync(["log", "email"], "handle", event);
 * ```
 */
export class NameDispatchExtensionManager<
  T = unknown,
  Invoked extends boolean = true,
> extends SelectingManager<"names", T, Invoked> {
  readonly #calls = new CallsByNames(this.set, false);
  readonly #asyncCalls = new CallsByNames(this.set, true);
  /** Finding out why there are no plugins may read the disk, so it is done once. */
  #hasExplained = false;
  #undelivered: Undelivered | undefined;

  /** Finds and loads the plugins. */
  static load: Load<"nameDispatch"> = /* @__PURE__ */ asyncLoad((...args) =>
    NameDispatchExtensionManager.open(...args),
  );

  /** The same without waiting, for plugins that need none. */
  static loadSync: Load<"nameDispatch", true> = /* @__PURE__ */ syncLoad((...args) =>
    NameDispatchExtensionManager.open(...args),
  );

  private static *open(options: AnyOptions, pace: Pace): Steps<Opened> {
    expectOptions(options);
    return new NameDispatchExtensionManager(
      yield* PluginSet.load(options, pace, { check: options.check }),
    );
  }

  /** Makes a manager for a test. */
  static makeTestInstance: MakeTestInstance<"nameDispatch"> = (extensions, options = {}) =>
    new NameDispatchExtensionManager(PluginSet.of(extensions, options));

  protected select(names: readonly string[]): Extension<T, Invoked>[] {
    expectNames(names);
    const { live } = this.set;
    const selected: Extension<T, Invoked>[] = [];
    for (const name of names) {
      const extension = extensionNamed(live, name);
      if (extension) selected.push(extension as Extension<T, Invoked>);
      else this.#miss(name);
    }
    return selected;
  }

  #miss(name: string): void {
    const { current, settings } = this.set;
    const { log, onUndelivered, namespace } = settings;
    if (this.#undelivered?.snapshot !== current) this.#undelivered = new Undelivered(current, log);
    if (log.verbose)
      log.debug(`No ${quote(namespace)} plugin ${quote(name)} is loaded, so it is skipped.`);
    if (onUndelivered) return this.#undelivered.handOver(name, onUndelivered);
    if (current.byName.size > 0 || this.#undelivered.hasFailed(name))
      return this.#undelivered.warn(name);
    if (!this.#hasExplained) this.warnIfEmpty(log);
    this.#hasExplained = true;
  }

  /** Whether a call that misses a name has nothing more to say of it after the first time. */
  get #missesQuietly(): boolean {
    return !this.log.verbose && !this.set.settings.onUndelivered;
  }

  /** @internal */
  protected override callMethod(
    names: readonly string[],
    method: unknown,
    args: unknown[],
    isAsync: boolean,
  ): unknown {
    const calls = isAsync ? this.#asyncCalls : this.#calls;
    const prepared = isList(names) ? calls.find(method, names) : undefined;
    if (prepared) return prepared(args.length)(...args);
    const extensions = this.select(names);
    // A subclass may select differently each time.
    const isFixed = this.select === NameDispatchExtensionManager.prototype.select;
    if (isFixed && (extensions.length === names.length || this.#missesQuietly))
      calls.note(method, names, extensions);
    return (isAsync ? collectAsync : collect)(planOfMethod(extensions, method, this.set), args);
  }

  protected override prepare(
    names: readonly string[],
    method: unknown,
    strategy: "collect" | "discard",
  ): (...args: unknown[]) => unknown {
    expectNames(names);
    const fixed = [...names];
    return recompileOnReload(this.set, false, (snapshot) => {
      const plan = (): Plan => planOfMethod(this.select(fixed), method, this.set);
      if (!this.set.settings.onUndelivered || fixed.every((name) => extensionNamed(snapshot, name)))
        return prepare(plan(), strategy, false);
      return () =>
        (...args) =>
          loop(plan(), strategy, args);
    });
  }
}

function expectNames(names: unknown): void {
  expectOption(isStringList(names), "names", "a list of names", names);
}

declare module "./load.js" {
  interface ManagerKinds<T, Invoked extends boolean> {
    /** {@link NameDispatchExtensionManager} */
    nameDispatch: [NameDispatchOptions<T, Invoked>, NameDispatchExtensionManager<T, Invoked>];
  }
}
