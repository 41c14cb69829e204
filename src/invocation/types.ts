import type { PluginClass } from "../loading/extension.js";

/** A function with any parameters. */
export type AnyFunction = (...args: never[]) => unknown;

/** The type whose methods are called: the instance type of a class, and any other type itself. */
export type Subject<T> = T extends PluginClass<infer Instance> ? Instance : T;

/** The names of a plugin's methods. Any name will do where the plugin's type is unknown. */
export type MethodName<T> = unknown extends T
  ? string
  : { [K in keyof Subject<T>]-?: Subject<T>[K] extends AnyFunction ? K : never }[keyof Subject<T>];

/** The parameters of a function type, or any where it is unknown. */
export type ArgsOf<F> = F extends (...args: infer Args) => unknown ? Args : unknown[];

/** The result of a function type. */
export type ResultOf<F> = F extends (...args: never[]) => infer Result ? Result : unknown;

/** The type of one of a plugin's methods. */
export type MethodOf<T, K> = K extends keyof Subject<T> ? Subject<T>[K] : unknown;

/** The options of `bind`. */
export interface BindOptions<Collect extends boolean = boolean> {
  /** Whether to return the results, which is the default. Without them a call allocates nothing. */
  readonly collect?: Collect;
}

/** What `bind` returns: a method of every plugin, as one function. */
export type Bound<F, Collect extends boolean = true> = (
  ...args: ArgsOf<F>
) => Collect extends false ? void : ResultOf<F>[];
