import type { Extension, PluginClass } from "../loading/extension.js";
import type {
  AnyOptions,
  AsClasses,
  AsExports,
  AsInstances,
  ManagerOptions,
} from "../loading/options.js";
import { PluginSet } from "../loading/plugin-set.js";
import { expectFunction } from "../support/options.js";
import type { Check } from "./enabled.js";
import { nonEmpty } from "./manager.js";
import { SelectingManager, type Filter } from "./selecting.js";

/** The options of {@link DispatchExtensionManager} and {@link NameDispatchExtensionManager}. */
export interface DispatchOptions<
  T = unknown,
  Invoked extends boolean = true,
> extends ManagerOptions<T, Invoked> {
  /** Runs after construction. An extension that fails it is disposed, and listed in `skipped`. */
  readonly check?: Check<NoInfer<T>, NoInfer<Invoked>> | undefined;
}

/**
 * Loads every plugin, and lets a filter choose among them at each call. The filter is the host's
 * code, so its errors always reach the caller.
 *
 * @example
 * ```ts
 * const handlers = await DispatchExtensionManager.load({ contract: Handler, invokeOnLoad: true });
 * handlers.mapMethod(({ obj }, event) => obj.accepts(event), "handle", event);
 * ```
 */
export class DispatchExtensionManager<
  T = unknown,
  Invoked extends boolean = true,
> extends SelectingManager<"filter", T, Invoked> {
  /** Loads the plugins and invokes them, so that each extension has an `obj`. */
  static load<T = unknown>(
    options: DispatchOptions<T> & AsInstances<T>,
  ): Promise<DispatchExtensionManager<T>>;
  /** Loads the classes that implement a contract, without constructing them. */
  static load<T>(
    options: DispatchOptions<PluginClass<T>, false> & AsClasses<T>,
  ): Promise<DispatchExtensionManager<PluginClass<T>, false>>;
  /** Loads the exports as they are. */
  static load<T = unknown, Invoked extends boolean = false>(
    options: DispatchOptions<T, Invoked> & AsExports<T, Invoked>,
  ): Promise<DispatchExtensionManager<T, Invoked>>;
  static async load(options: AnyOptions): Promise<unknown> {
    return new DispatchExtensionManager(await PluginSet.load(options, { check: options?.check }));
  }

  /** Makes a manager of the given extensions, with no discovery. The namespace defaults to `"TESTING"`. */
  static makeTestInstance<T, Invoked extends boolean = true>(
    extensions: readonly Extension<T, Invoked>[],
    options: ManagerOptions<T, Invoked> = {},
  ): DispatchExtensionManager<T, Invoked> {
    return new DispatchExtensionManager(PluginSet.of(extensions, options));
  }

  protected select(
    filter: Filter<T, Invoked, unknown[]>,
    args: readonly unknown[],
  ): Extension<T, Invoked>[] {
    expectFunction("filter", filter);
    const extensions = nonEmpty(this.set.live) as readonly Extension<T, Invoked>[];
    return extensions.filter((extension) => filter(extension, ...args));
  }
}
