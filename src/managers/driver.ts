import { multipleMatches, noMatches } from "../discovery/explain.js";
import { ManifestError } from "../errors.js";
import type { LoadPolicy } from "../loading/context.js";
import { subjectOf, type Extension } from "../loading/extension.js";
import type { AnyOptions, ManagerOptions } from "../loading/options.js";
import { PluginSet } from "../reload/plugin-set.js";
import { expectOptions } from "../loading/settings.js";
import type { Pace, Steps } from "../loading/steps.js";
import type { Given } from "../support/given.js";
import { expectName, valueOf } from "../support/options.js";
import type { Load } from "./load.js";
import { MappingManager } from "./mapping.js";
import { asyncLoad, syncLoad, type Opened } from "./open.js";

/** The options of {@link DriverManager}. A driver's errors always reach the caller. */
export interface DriverOptions<T = unknown, Invoked extends boolean = true> extends Omit<
  ManagerOptions<T, Invoked>,
  "propagateMapErrors"
> {
  /** The driver to load. No other is imported. `load` also takes a function here, which each reload asks again. */
  readonly name: string;
}

/**
 * Loads exactly one plugin, by name. `load` rejects if there is none, if it fails, or if several
 * packages offer the name and there is no `conflictResolver`.
 *
 * @example
 * ```ts
 * const { driver } = await DriverManager.load({
 *   contract: Storage,
 *   name: config.storage,
 *   invokeOnLoad: true,
 *   invokeArgs: [config.url],
 * });
 * ```
 */
export class DriverManager<T = unknown, Invoked extends boolean = true> extends MappingManager<
  T,
  Invoked
> {
  /** Finds and loads the driver. */
  static load: Load<"driver"> = /* @__PURE__ */ asyncLoad((...args) => DriverManager.open(...args));

  /** The same without waiting, for plugins that need none. */
  static loadSync: Load<"driver", true> = /* @__PURE__ */ syncLoad((...args) =>
    DriverManager.open(...args),
  );

  private static *open(
    options: Given<DriverOptions, "name"> & AnyOptions,
    pace: Pace,
  ): Steps<Opened> {
    expectOptions(options);
    const { name, conflictResolver } = options;
    const policy = (): LoadPolicy =>
      policyOf(valueOf("name", name), conflictResolver !== undefined);
    return new DriverManager(
      yield* PluginSet.load({ ...options, propagateMapErrors: true }, pace, policy),
    );
  }

  /** Makes a manager of the given extension, with no discovery. The namespace defaults to `"TESTING"`. */
  static makeTestInstance<T, Invoked extends boolean = true>(
    extension: Extension<T, Invoked>,
    options: Partial<Given<DriverOptions<T, Invoked>, "name">> = {},
  ): DriverManager<T, Invoked> {
    return new DriverManager(PluginSet.of([extension], { ...options, propagateMapErrors: true }));
  }

  /** The instance or, without `invokeOnLoad`, the export. */
  get driver(): boolean extends Invoked ? unknown : T {
    const [extension] = this.extensions;
    if (!extension) throw noMatches(this.set.current, "driver");
    return subjectOf(extension, this.set.settings) as T;
  }

  /** Calls `fn(extension, ...args)`, and returns its result. */
  call<Args extends unknown[], R>(
    fn: (extension: Extension<T, Invoked>, ...args: Args) => R,
    ...args: Args
  ): R {
    return this.map(fn, ...args)[0] as R;
  }
}

function policyOf(name: string, hasResolver: boolean): LoadPolicy {
  expectName("name", name);
  return {
    names: [name],
    onDuplicate: "drop",
    strict: true,
    beforeImport(entries, report) {
      // If a broken declaration were skipped, another of the same name would win with no message.
      const broken = report.problems.find(
        ({ error }) => error instanceof ManifestError && error.entry === report.currentName(name),
      );
      if (broken) throw broken.error;
      if (entries.length === 0) throw noMatches(report, "driver", name);
      if (entries.length > 1 && !hasResolver)
        throw multipleMatches(report.namespace, entries[0]!.name, entries);
    },
    verify(snapshot) {
      if (snapshot.extensions.length === 0) throw noMatches(snapshot, "driver", name);
    },
  };
}

declare module "./load.js" {
  interface ManagerKinds<T, Invoked extends boolean> {
    /** {@link DriverManager} */
    driver: [Given<DriverOptions<T, Invoked>, "name">, DriverManager<T, Invoked>];
  }
}
