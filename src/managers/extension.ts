import type { AnyOptions } from "../loading/options.js";
import { PluginSet } from "../loading/plugin-set.js";
import type { Load, MakeTestInstance } from "./load.js";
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
  /** Finds and loads the plugins. */
  static load = (async (options: AnyOptions): Promise<unknown> => {
    return new ExtensionManager(await PluginSet.load(options));
  }) as Load<"extension">;

  /** Makes a manager for a test. */
  static makeTestInstance: MakeTestInstance<"extension"> = (extensions, options = {}) =>
    new ExtensionManager(PluginSet.of(extensions, options));
}
