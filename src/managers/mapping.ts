import { prepareHooks } from "../invocation/hooks.js";
import { collect, collectAsync, type Strategy } from "../invocation/loop.js";
import { planOfFunction, planOfMethod } from "../invocation/plan.js";
import { prepare, recompileOnReload } from "../invocation/prepare.js";
import { settle, type Settled, type SettleOptions } from "../invocation/settle.js";
import type {
  AnyFunction,
  ArgsOf,
  BindOptions,
  Bound,
  Hooks,
  HooksOptions,
  HookStrategy,
  MethodName,
  MethodOf,
  ResultOf,
} from "../invocation/types.js";
import type { Extension } from "../loading/extension.js";
import type { Given } from "../support/given.js";
import type { Callable } from "../support/values.js";
import { extensionsToCall, Manager, strategyOf } from "./manager.js";

/**
 * A manager whose calls go to all of its extensions. Unless `propagateMapErrors` is set, a plugin
 * that fails is logged and left out of the results. With no extensions, a call throws
 * {@link NoMatchesError}, unless `allowEmpty` is set.
 */
export abstract class MappingManager<
  T = unknown,
  Invoked extends boolean = true,
  Found = Extension<T, Invoked>,
> extends Manager<T, Invoked, Found> {
  readonly #methods = new Map<unknown, Callable>();
  readonly #asyncMethods = new Map<unknown, Callable>();

  /** Calls `fn(extension, ...args)` for each extension, and returns the results. */
  map<Args extends unknown[], R>(
    fn: (extension: Extension<T, Invoked>, ...args: Args) => R,
    ...args: Args
  ): R[] {
    return collect(planOfFunction(extensionsToCall(this.set), fn, this.set), args);
  }

  /** As {@link map}, but awaits each result before the next call. */
  async mapAsync<Args extends unknown[], R>(
    fn: (extension: Extension<T, Invoked>, ...args: Args) => R,
    ...args: Args
  ): Promise<Awaited<R>[]> {
    return collectAsync(planOfFunction(extensionsToCall(this.set), fn, this.set), args);
  }

  /** Calls a method of each instance, or of each plugin that is a plain object. */
  mapMethod<K extends MethodName<T>>(
    method: K,
    ...args: ArgsOf<MethodOf<T, K>>
  ): ResultOf<MethodOf<T, K>>[] {
    const call = this.#methods.get(method) ?? this.#remember(this.#methods, method, false);
    return call(...args) as ResultOf<MethodOf<T, K>>[];
  }

  /** As {@link mapMethod}, but awaits each result before the next call. */
  mapMethodAsync<K extends MethodName<T>>(
    method: K,
    ...args: ArgsOf<MethodOf<T, K>>
  ): Promise<Awaited<ResultOf<MethodOf<T, K>>>[]> {
    const call = this.#asyncMethods.get(method) ?? this.#remember(this.#asyncMethods, method, true);
    return call(...args) as Promise<Awaited<ResultOf<MethodOf<T, K>>>[]>;
  }

  /** Runs `fn` for the extensions side by side, and resolves to an outcome for each, in order. */
  async settle<R>(
    fn: (extension: Extension<T, Invoked>, signal: AbortSignal) => R,
    options?: Given<SettleOptions>,
  ): Promise<Settled<Extension<T, Invoked>, Awaited<R>>[]> {
    return settle(
      this.set,
      extensionsToCall(this.set) as readonly Extension<T, Invoked>[],
      fn,
      options,
    );
  }

  /** Prepares {@link mapMethod} for a hot path. The function follows reloads. */
  bind<K extends MethodName<T>, Collect extends boolean = true>(
    method: K,
    options: BindOptions<Collect> = {},
  ): Bound<MethodOf<T, K>, Collect> {
    const strategy = strategyOf(options, this.log);
    return this.#prepare(method, strategy, false) as Bound<MethodOf<T, K>, Collect>;
  }

  /**
   * Prepares a function for each hook, where `adapt` says what to call of each plugin. Use it for
   * plugins whose hooks need another `this`, or are not plain methods.
   *
   * @typeParam Run - The type of the functions that `adapt` returns.
   * @example
   * ```ts
   * const hooks = plugins.hooks({ load: "firstAsync" }, { adapt: ({ obj }, hook) => obj[hook]?.bind(context) });
   * ```
   */
  hooks<
    const Strategies extends Readonly<Record<keyof Strategies, HookStrategy>>,
    Run extends AnyFunction = (...args: unknown[]) => unknown,
  >(
    strategies: Strategies,
    options: HooksOptions<Extension<T, Invoked>, keyof Strategies, Run>,
  ): Hooks<Record<keyof Strategies, Run>, Strategies>;
  /**
   * Prepares a function for each hook, which calls that method of every plugin that has it. Having
   * no plugins is no error. The functions follow reloads.
   *
   * Which plugins have a hook is looked at in its first call, and again after each reload. A method that
   * looks like a misspelt hook gets a warning, unless the plugin calls it itself.
   *
   * With `propagateMapErrors`, `callParallel` rejects at the first failure, and logs later ones. A plugin
   * that a reload adds or restarts gets all past `historic` calls in order, before any other call, and the
   * reload awaits them. Their results are dropped, and their failures are logged.
   *
   * @example
   * ```ts
   * const hooks = plugins.hooks({ resolve: "first", transform: "waterfallAsync" });
   * const html = await hooks.transform(text, file);
   * ```
   */
  hooks<const Strategies extends Readonly<Record<keyof Strategies, HookStrategy>>>(
    strategies: Strategies & {
      readonly [K in keyof Strategies | MethodName<T>]?: K extends MethodName<T>
        ? HookStrategy
        : { "the plugins have no such method": K };
    },
  ): Hooks<T, Strategies>;
  hooks(strategies: object, options: object = {}): unknown {
    return prepareHooks(this.set, strategies, options);
  }

  #remember(prepared: Map<unknown, Callable>, method: unknown, isAsync: boolean): Callable {
    const call = this.#prepare(method, "collect", isAsync);
    // A host may take method names from its input, so the table must not grow without end.
    if (prepared.size >= 256) prepared.clear();
    prepared.set(method, call);
    return call;
  }

  #prepare(method: unknown, strategy: Strategy, isAsync: boolean): Callable {
    return recompileOnReload(this.set, isAsync, () =>
      prepare(planOfMethod(extensionsToCall(this.set), method, this.set), strategy, isAsync),
    );
  }
}
