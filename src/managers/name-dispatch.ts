import { planOfMethod } from "../invocation/plan.js";
import { prepare, recompileOnReload } from "../invocation/prepare.js";
import type { Extension, PluginClass } from "../loading/extension.js";
import type {
  AnyOptions,
  AsClasses,
  AsExports,
  AsInstances,
  ManagerOptions,
} from "../loading/options.js";
import { PluginSet } from "../loading/plugin-set.js";
import { expectOption } from "../support/options.js";
import { quote } from "../support/text.js";
import { isStringList, type Callable } from "../support/values.js";
import type { DispatchOptions } from "./dispatch.js";
import { SelectingManager } from "./selecting.js";

/**
 * Loads every plugin, and calls those that each call names, in that order. A name that is not
 * loaded is skipped. The cost of a call does not grow with the number of plugins.
 *
 * @example
 * ```ts
 * const handlers = await NameDispatchExtensionManager.load({ contract: Handler, invokeOnLoad: true });
 * await handlers.mapMethodAsync(["log", "email"], "handle", event);
 * ```
 */
export class NameDispatchExtensionManager<
  T = unknown,
  Invoked extends boolean = true,
> extends SelectingManager<"names", T, Invoked> {
  /** Loads the plugins and invokes them, so that each extension has an `obj`. */
  static load<T = unknown>(
    options: DispatchOptions<T> & AsInstances<T>,
  ): Promise<NameDispatchExtensionManager<T>>;
  /** Loads the classes that implement a contract, without constructing them. */
  static load<T>(
    options: DispatchOptions<PluginClass<T>, false> & AsClasses<T>,
  ): Promise<NameDispatchExtensionManager<PluginClass<T>, false>>;
  /** Loads the exports as they are. */
  static load<T = unknown, Invoked extends boolean = false>(
    options: DispatchOptions<T, Invoked> & AsExports<T, Invoked>,
  ): Promise<NameDispatchExtensionManager<T, Invoked>>;
  static async load(options: AnyOptions): Promise<unknown> {
    return new NameDispatchExtensionManager(
      await PluginSet.load(options, { check: options?.check }),
    );
  }

  /** Makes a manager of the given extensions, with no discovery. The namespace defaults to `"TESTING"`. */
  static makeTestInstance<T, Invoked extends boolean = true>(
    extensions: readonly Extension<T, Invoked>[],
    options: ManagerOptions<T, Invoked> = {},
  ): NameDispatchExtensionManager<T, Invoked> {
    return new NameDispatchExtensionManager(PluginSet.of(extensions, options));
  }

  protected select(names: readonly string[]): Extension<T, Invoked>[] {
    expectNames(names);
    const { byName, namespace } = this.set.live;
    const { log } = this.set.settings;
    const selected: Extension<T, Invoked>[] = [];
    for (const name of names) {
      const extension = byName.get(name);
      if (extension) selected.push(extension as Extension<T, Invoked>);
      else if (log.verbose)
        log.debug(`No ${quote(namespace)} plugin ${quote(name)} is loaded, so it is skipped.`);
    }
    return selected;
  }

  protected override prepare(
    names: readonly string[],
    method: unknown,
    strategy: "collect" | "discard",
  ): Callable {
    expectNames(names);
    const fixed = [...names];
    return recompileOnReload(this.set, false, () =>
      prepare(planOfMethod(this.select(fixed), method, this.set.settings), strategy, false),
    );
  }
}

function expectNames(names: unknown): void {
  expectOption(isStringList(names), "names", "a list of names", names);
}
