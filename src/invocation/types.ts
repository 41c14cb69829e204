import type { MethodKey } from "../contract/contract.js";
import type { PluginClass } from "../loading/extension.js";

/** A function with any parameters. */
export type AnyFunction = (...args: never[]) => unknown;

/** The type whose methods are called: the instance type of a class, and any other type itself. */
export type Subject<T> = T extends PluginClass<infer Instance> ? Instance : T;

/** The names of a plugin's methods, optional ones included. Any name will do where the plugin's type is unknown. */
export type MethodName<T> = unknown extends T
  ? string
  : | { [K in keyof Subject<T>]-?: Subject<T>[K] extends AnyFunction ? K : never }[keyof Subject<T>]
    | MethodKey<Subject<T>>;

/** The parameters of a function type, or any where it is unknown. */
export type ArgsOf<F> = F extends (...args: infer Args) => unknown ? Args : unknown[];

/** The result of a function type. */
export type ResultOf<F> = F extends (...args: never[]) => infer Result ? Result : unknown;

/** The type of one of a plugin's methods. */
export type MethodOf<T, K> = K extends keyof Subject<T>
  ? Exclude<Subject<T>[K], undefined | null>
  : unknown;

/** The options of `bind`. */
export interface BindOptions<Collect extends boolean = boolean> {
  /** Whether to return the results, which is the default. Without them a call allocates nothing. */
  readonly collect?: Collect;
}

/** What `bind` returns: a method of every plugin, as one function. */
export type Bound<F, Collect extends boolean = true> = (
  ...args: ArgsOf<F>
) => Collect extends false ? void : ResultOf<F>[];

/** What a waterfall gives: the value that went in, or one that a hook returned. */
export type Waterfall<Hook, Result = ResultOf<Hook>> = ArgsOf<Hook>[0] | Exclude<Result, void>;

/** For each strategy, what a call of a hook with this signature gives. */
export interface HookResults<Hook> {
  /** Every result. */
  call: ResultOf<Hook>[];
  /** Every result, awaiting each plugin in turn. */
  callAsync: Promise<Awaited<ResultOf<Hook>>[]>;
  /** Every result, in order, starting all plugins at once. */
  callParallel: Promise<Awaited<ResultOf<Hook>>[]>;
  /** The first result that is not `undefined`. */
  first: ResultOf<Hook> | undefined;
  /** The same, awaiting each plugin in turn. */
  firstAsync: Promise<Awaited<ResultOf<Hook>> | undefined>;
  /** The first argument, after each plugin has had its say. */
  waterfall: Waterfall<Hook>;
  /** The same, awaiting each plugin in turn. */
  waterfallAsync: Promise<Waterfall<Hook, Awaited<ResultOf<Hook>>>>;
  /** As `call`. It is repeated for each plugin that a later reload adds. */
  historic: ResultOf<Hook>[];
}

/** How the plugins of a hook are called, and what becomes of their results. */
export type HookStrategy = keyof HookResults<unknown>;

/** What `adapt` makes of one hook of one plugin. `undefined` passes over the plugin. */
export type AdaptedHook<Run = AnyFunction> =
  | Run
  | {
      /** The function to call. */
      readonly run: Run;
      /** Higher priorities go first, and equal ones keep the manager's order. The default is 0. */
      readonly priority?: number | undefined;
    }
  | undefined;

/** The options of `hooks`. */
export interface HooksOptions<E, Hook extends PropertyKey = string, Run = AnyFunction> {
  /**
   * Gives the function to call for a hook of a plugin, in place of the plugin's method of that name. Its
   * `this` is the plugin. `adapt` runs once for each plugin and hook: at once, and again at the first call after
   * each reload. If it throws, that plugin fails at each call of that hook. The hooks get the
   * parameters and the result of the functions that it returns.
   */
  readonly adapt?: ((extension: E, hook: Hook) => AdaptedHook<Run>) | undefined;
}

/** What `hooks` returns: one function for each hook. */
export type Hooks<T, Strategies extends Readonly<Record<keyof Strategies, HookStrategy>>> = {
  readonly [K in keyof Strategies]: (
    ...args: ArgsOf<MethodOf<T, K>>
  ) => HookResults<MethodOf<T, K>>[Strategies[K]];
};
