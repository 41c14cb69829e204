/** The token of the {@link EntryPoint} of the plugin that is being constructed. */
export const ENTRY_POINT: unique symbol = Symbol.for("longshore.entryPoint");

/** The token of the manager's `invokeArgs`, as one list. */
export const INVOKE_ARGS: unique symbol = Symbol.for("longshore.invokeArgs");

/** The token of the configuration of the plugin that is being constructed. */
export const PLUGIN_CONFIG: unique symbol = Symbol.for("longshore.pluginConfig");

/**
 * The part of tsyringe's `DependencyContainer` that Longshore calls. It is spelled out so that a
 * host without a container never loads tsyringe, nor its types.
 */
export interface Container {
  /** Makes a container that falls back on this one. */
  createChildContainer(): Container;
  /** Whether a token is known here or, if `recursive`, in a parent. */
  isRegistered(token: string | symbol, recursive?: boolean): boolean;
  /** Binds a token to a provider. */
  register(token: string | symbol, provider: { useFactory: () => unknown }): unknown;
  /** Gives the latest registration of a token. */
  resolve(token: string | symbol): unknown;
  /** Gives every registration of a token. */
  resolveAll(token: string | symbol): unknown[];
}
