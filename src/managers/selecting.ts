import { collect, collectAsync, loop } from "../invocation/loop.js";
import { planOfFunction, planOfMethod } from "../invocation/plan.js";
import { settle, type Settled, type SettleOptions } from "../invocation/settle.js";
import type {
  ArgsOf,
  BindOptions,
  Bound,
  MethodName,
  MethodOf,
  ResultOf,
} from "../invocation/types.js";
import type { Extension } from "../loading/extension.js";
import type { Given } from "../support/given.js";
import { Manager, strategyOf } from "./manager.js";

/**
 * Says whether an extension takes part in a call. It gets the call's arguments too.
 *
 * A filter that returns a promise is a `UsageError`.
 */
export type Filter<T, Invoked extends boolean, Args extends unknown[]> = (
  extension: Extension<T, Invoked>,
  ...args: Args
) => boolean;

/**
 * The arguments of a call as its callbacks get them. It is `NoInfer`, but lets a callback take fewer
 * arguments than it is given, which a `NoInfer` list does not.
 */
export type GivenArgs<Args extends unknown[]> = [Args][Args extends unknown ? 0 : never];

/** The leading argument of a dispatch manager's calls: a list of names, or a {@link Filter}. */
export type Selector<
  By extends "names" | "filter",
  T,
  Invoked extends boolean,
  Args extends unknown[],
> = By extends "names" ? readonly string[] : Filter<T, Invoked, Args>;

/**
 * A manager whose calls each begin by saying which extensions take part. In all else they are
 * those of {@link MappingManager}.
 */
export abstract class SelectingManager<
  By extends "names" | "filter",
  T = unknown,
  Invoked extends boolean = true,
> extends Manager<T, Invoked> {
  /** The extensions that a call goes to. */
  protected abstract select(
    selector: unknown,
    args: readonly unknown[],
  ): readonly Extension<T, Invoked>[];

  /** Calls `fn(extension, ...args)` for each selected extension, and returns the results. */
  map<Args extends unknown[], R>(
    selector: Selector<By, T, Invoked, GivenArgs<Args>>,
    fn: (extension: Extension<T, Invoked>, ...args: GivenArgs<Args>) => R,
    ...args: Args
  ): R[] {
    return collect(planOfFunction(this.select(selector, args), fn, this.set), args);
  }

  /** As {@link map}, but awaits each result before the next call. */
  async mapAsync<Args extends unknown[], R>(
    selector: Selector<By, T, Invoked, GivenArgs<Args>>,
    fn: (extension: Extension<T, Invoked>, ...args: GivenArgs<Args>) => R,
    ...args: Args
  ): Promise<Awaited<R>[]> {
    return collectAsync(planOfFunction(this.select(selector, args), fn, this.set), args);
  }

  /** Calls a method of each selected instance, or plain object. */
  mapMethod<K extends MethodName<T>>(
    selector: Selector<By, T, Invoked, ArgsOf<MethodOf<T, K>>>,
    method: K,
    ...args: ArgsOf<MethodOf<T, K>>
  ): ResultOf<MethodOf<T, K>>[] {
    return this.callMethod(selector, method, args, false) as ResultOf<MethodOf<T, K>>[];
  }

  /** As {@link mapMethod}, but awaits each result before the next call. */
  async mapMethodAsync<K extends MethodName<T>>(
    selector: Selector<By, T, Invoked, ArgsOf<MethodOf<T, K>>>,
    method: K,
    ...args: ArgsOf<MethodOf<T, K>>
  ): Promise<Awaited<ResultOf<MethodOf<T, K>>>[]> {
    return this.callMethod(selector, method, args, true) as Promise<
      Awaited<ResultOf<MethodOf<T, K>>>[]
    >;
  }

  /** Runs `fn` for the selected extensions side by side, and resolves to an outcome for each. */
  async settle<R>(
    selector: Selector<By, T, Invoked, []>,
    fn: (extension: Extension<T, Invoked>, signal: AbortSignal) => R,
    options?: Given<SettleOptions>,
  ): Promise<Settled<Extension<T, Invoked>, Awaited<R>>[]> {
    return settle(this.set, this.select(selector, []), fn, options);
  }

  /** Makes one function of {@link mapMethod} with a fixed selector. It follows reloads. */
  bind<K extends MethodName<T>, Collect extends boolean = true>(
    selector: Selector<By, T, Invoked, ArgsOf<MethodOf<T, K>>>,
    method: K,
    options: BindOptions<Collect> = {},
  ): Bound<MethodOf<T, K>, Collect> {
    const strategy = strategyOf(options, this.log);
    return this.prepare(selector, method, strategy) as Bound<MethodOf<T, K>, Collect>;
  }

  /** @internal */
  protected callMethod(
    selector: unknown,
    method: unknown,
    args: unknown[],
    isAsync: boolean,
  ): unknown {
    const plan = planOfMethod(this.select(selector, args), method, this.set);
    return (isAsync ? collectAsync : collect)(plan, args);
  }

  /** Makes the function that `bind` returns. */
  protected prepare(
    selector: unknown,
    method: unknown,
    strategy: "collect" | "discard",
  ): (...args: unknown[]) => unknown {
    return (...args) =>
      loop(planOfMethod(this.select(selector, args), method, this.set), strategy, args);
  }
}
