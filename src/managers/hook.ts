import { HOOK_STRATEGIES } from "../invocation/hooks.js";
import { looping } from "../invocation/loop.js";
import { planOfHooks } from "../invocation/plan.js";
import { prepare, recompileOnReload } from "../invocation/prepare.js";
import type { ArgsOf, HookStrategy, ResultOf, Waterfall } from "../invocation/types.js";
import { expectFewWrappers, wrap } from "../invocation/wrappers.js";
import type { AnyExtension, Extension } from "../loading/extension.js";
import type { AnyOptions, ManagerOptions } from "../loading/options.js";
import { PluginSet } from "../reload/plugin-set.js";
import { expectOptions } from "../loading/settings.js";
import { toCallIn } from "../loading/snapshot.js";
import type { Pace, Steps } from "../loading/steps.js";
import { expectName } from "../support/options.js";
import type { Callable } from "../support/values.js";
import type { Load, MakeTestInstance } from "./load.js";
import { MappingManager } from "./mapping.js";
import { asyncLoad, syncLoad, type Opened } from "./open.js";

/** The options of {@link HookManager}. Hooks share their name, so there are no conflicts. */
export interface HookOptions<T = unknown, Invoked extends boolean = true> extends Omit<
  ManagerOptions<T, Invoked>,
  "conflictResolver"
> {
  /** The hook to load, from every package that offers it. */
  readonly name: string;
}

/**
 * An entry with `"wrapper": true`, which runs around the other hooks. `next()` calls them with the
 * same arguments, and `next(...args)` with others.
 *
 * @typeParam Hook - The hook's signature.
 * @typeParam Result - What the whole call gives: a list for `call`, one value for the others.
 */
export type HookWrapper<Hook, Result = ResultOf<Hook>> = (
  next: (...args: ArgsOf<Hook> | []) => Result,
  ...args: ArgsOf<Hook>
) => Result;

/**
 * Loads every plugin of one name, and calls them as functions. Having none is no error for `call`,
 * `first` and `waterfall`.
 *
 * @example
 * ```ts
 * const refine = await HookManager.load<(samples: Sample[]) => Sample[]>({
 *   namespace: "metering.hooks",
 *   name: "refine",
 * });
 * const refined = refine.waterfall(samples);
 * ```
 */
export class HookManager<T = unknown, Invoked extends boolean = true> extends MappingManager<
  T,
  Invoked,
  readonly Extension<T, Invoked>[]
> {
  /** The name of the hook. */
  readonly name: string;
  readonly #call = this.#prepare("call");
  readonly #callAsync = this.#prepare("callAsync");
  readonly #callParallel = this.#prepare("callParallel");
  readonly #first = this.#prepare("first");
  readonly #firstAsync = this.#prepare("firstAsync");
  readonly #waterfall = this.#prepare("waterfall");
  readonly #waterfallAsync = this.#prepare("waterfallAsync");

  private constructor(set: PluginSet, name: string) {
    super(set);
    this.name = name;
  }

  /** Finds and loads the plugins. */
  static load: Load<"hook"> = /* @__PURE__ */ asyncLoad((...args) => HookManager.open(...args));

  /** The same without waiting, for plugins that need none. */
  static loadSync: Load<"hook", true> = /* @__PURE__ */ syncLoad((...args) =>
    HookManager.open(...args),
  );

  private static *open(options: HookOptions & AnyOptions, pace: Pace): Steps<Opened> {
    expectOptions(options);
    const { name } = options;
    expectName("name", name);
    return new HookManager(
      yield* PluginSet.load(options, pace, {
        names: [name],
        onDuplicate: "share",
        beforeImport: expectFewWrappers,
      }),
      name,
    );
  }

  /** Makes a manager for a test. */
  static makeTestInstance: MakeTestInstance<"hook"> = (extensions, options = {}) => {
    const set = PluginSet.of(extensions, options, { onDuplicate: "share" });
    return new HookManager(set, options.name ?? extensions[0]?.name ?? "TESTING");
  };

  /** The hook's name if no plugin implements it, and otherwise nothing. */
  get missingNames(): string[] {
    return this.extensions.length === 0 ? [this.name] : [];
  }

  /** Every extension of that name. For the hook's own name the list may be empty. */
  override get(name: string): readonly Extension<T, Invoked>[] {
    if (name !== this.name) super.get(name); // It throws, with the reason, unless the name is there.
    const current = this.set.current.currentName(name);
    return this.extensions.filter((extension) => extension.name === current);
  }

  /** Calls every hook, and returns the results. */
  call(...args: ArgsOf<T>): ResultOf<T>[] {
    return this.#call(...args) as ResultOf<T>[];
  }

  /** As {@link call}, but awaits each hook in turn. */
  callAsync(...args: ArgsOf<T>): Promise<Awaited<ResultOf<T>>[]> {
    return this.#callAsync(...args) as Promise<Awaited<ResultOf<T>>[]>;
  }

  /** Starts every hook at once, and resolves to the results in order. */
  callParallel(...args: ArgsOf<T>): Promise<Awaited<ResultOf<T>>[]> {
    return this.#callParallel(...args) as Promise<Awaited<ResultOf<T>>[]>;
  }

  /** Calls hooks until one returns something other than `undefined`, and returns that. */
  first(...args: ArgsOf<T>): ResultOf<T> | undefined {
    return this.#first(...args) as ResultOf<T> | undefined;
  }

  /** As {@link first}, but awaits each hook in turn. */
  firstAsync(...args: ArgsOf<T>): Promise<Awaited<ResultOf<T>> | undefined> {
    return this.#firstAsync(...args) as Promise<Awaited<ResultOf<T>> | undefined>;
  }

  /**
   * Passes the first argument through each hook. One that fails or returns `undefined` leaves the
   * value as it was.
   */
  waterfall(...args: ArgsOf<T>): Waterfall<T> {
    return this.#waterfall(...args) as Waterfall<T>;
  }

  /** As {@link waterfall}, but awaits each hook in turn. */
  waterfallAsync(...args: ArgsOf<T>): Promise<Waterfall<T, Awaited<ResultOf<T>>>> {
    return this.#waterfallAsync(...args) as Promise<Waterfall<T, Awaited<ResultOf<T>>>>;
  }

  #prepare(name: HookStrategy): Callable {
    const [strategy, isAsync] = HOOK_STRATEGIES[name];
    return recompileOnReload(this.set, isAsync, (snapshot) => {
      const extensions = toCallIn(snapshot);
      const isWrapper = ({ entryPoint }: AnyExtension): boolean => entryPoint.wrapper;
      const hooks = planOfHooks(
        extensions.filter((hook) => !isWrapper(hook)),
        this.set,
      );
      const wrappers = planOfHooks(extensions.filter(isWrapper), this.set, hooks.extensions);
      if (wrappers.targets.length === 0) return prepare(hooks, strategy, isAsync);
      // A wrapper may call `next` later, and only the loop looks whether a hook is still there.
      const call = wrap(wrappers, looping(hooks, strategy, isAsync), isAsync);
      return () => call;
    });
  }
}

declare module "./load.js" {
  interface ManagerKinds<T, Invoked extends boolean> {
    /** {@link HookManager} */
    hook: [HookOptions<T, Invoked>, HookManager<T, Invoked>];
  }
}
