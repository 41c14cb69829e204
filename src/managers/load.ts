import type { ContractClass } from "../contract/contract.js";
import type { Extension, PluginClass } from "../loading/extension.js";
import type { AsClasses, AsExports, AsInstances } from "../loading/options.js";
import type { Given } from "../support/given.js";

/** For each kind of manager, its options and its type. Each manager adds its own row. */
// oxlint-disable-next-line no-unused-vars -- The rows use both.
export interface ManagerKinds<T, Invoked extends boolean> {}

/** A manager, or a promise of it. */
export type LoadResult<Sync extends boolean, M> = Sync extends true ? M : Promise<M>;

/** The `load` or `loadSync` of a manager. Its options decide what type a plugin has. */
export interface Load<
  Kind extends keyof ManagerKinds<unknown, boolean>,
  Sync extends boolean = false,
> {
  /** Loads the plugins and invokes them, so that each extension has an `obj`. */
  <T = unknown>(
    options: Given<ManagerKinds<T, true>[Kind][0]> & AsInstances<T, ContractClass<T>>,
  ): LoadResult<Sync, ManagerKinds<T, true>[Kind][1]>;
  /** Loads the classes that implement a contract, without constructing them. */
  <T>(
    options: Given<ManagerKinds<PluginClass<T>, false>[Kind][0]> & AsClasses<T, ContractClass<T>>,
  ): LoadResult<Sync, ManagerKinds<PluginClass<T>, false>[Kind][1]>;
  /** Loads the exports as they are. */
  <T = unknown, Invoked extends boolean = false>(
    options: Given<ManagerKinds<T, Invoked>[Kind][0]> & AsExports<T, Invoked, ContractClass<T>>,
  ): LoadResult<Sync, ManagerKinds<T, Invoked>[Kind][1]>;
}

/** Makes a manager of the given extensions, with no discovery. The namespace defaults to `"TESTING"`. */
export type MakeTestInstance<Kind extends keyof ManagerKinds<unknown, boolean>> = <
  T,
  Invoked extends boolean = true,
>(
  extensions: readonly Extension<T, Invoked>[],
  options?: Partial<Given<ManagerKinds<T, Invoked>[Kind][0]>>,
) => ManagerKinds<T, Invoked>[Kind][1];
