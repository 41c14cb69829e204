import type { Extension, PluginClass } from "../loading/extension.js";
import type {
  AnyOptions,
  AsClasses,
  AsExports,
  AsInstances,
  ManagerOptions,
} from "../loading/options.js";
import { PluginSet } from "../loading/plugin-set.js";
import { MappingManager } from "./mapping.js";

/**
 * Loads every plugin in a namespace. Installing one is enough to turn it on.
 *
 * @example
 * ```ts
 * const pollsters = await ExtensionManager.load({ contract: Pollster, invokeOnLoad: true });
 * const samples = await pollsters.mapMethodAsync("poll");
 * ```
 */
export class ExtensionManager<T = unknown, Invoked extends boolean = true> extends MappingManager<
  T,
  Invoked
> {
  /** Loads the plugins and invokes them, so that each extension has an `obj`. */
  static load<T = unknown>(
    options: ManagerOptions<T> & AsInstances<T>,
  ): Promise<ExtensionManager<T>>;
  /** Loads the classes that implement a contract, without constructing them. */
  static load<T>(
    options: ManagerOptions<PluginClass<T>, false> & AsClasses<T>,
  ): Promise<ExtensionManager<PluginClass<T>, false>>;
  /** Loads the exports as they are. */
  static load<T = unknown, Invoked extends boolean = false>(
    options: ManagerOptions<T, Invoked> & AsExports<T, Invoked>,
  ): Promise<ExtensionManager<T, Invoked>>;
  static async load(options: AnyOptions): Promise<unknown> {
    return new ExtensionManager(await PluginSet.load(options));
  }

  /** Makes a manager of the given extensions, with no discovery. The namespace defaults to `"TESTING"`. */
  static makeTestInstance<T, Invoked extends boolean = true>(
    extensions: readonly Extension<T, Invoked>[],
    options: ManagerOptions<T, Invoked> = {},
  ): ExtensionManager<T, Invoked> {
    return new ExtensionManager(PluginSet.of(extensions, options));
  }
}
