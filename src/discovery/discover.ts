import type { EntryPoint } from "../entry-point.js";
import { throughHost, type ImportModule } from "../modules/host-loader.js";
import { hasDisk, process } from "../runtime/node.js";
import { noDisk } from "../support/disk.js";
import type { Given } from "../support/given.js";
import { createLog, type Log, type Logger } from "../support/log.js";
import { expectName, expectOptionalFunctions, valueOf } from "../support/options.js";
import { SHARED_OPTIONS, warnOfUnknown } from "../support/unknown-options.js";
import { isRecord } from "../support/values.js";
import type { Entry } from "./entry.js";
import { describeEmpty } from "./explain.js";
import { withUniqueIds } from "./identity.js";
import { operatorsRule, type Policy } from "./policy.js";
import { entriesNamed } from "./renames.js";
import { discoverAll, expectSources, type DiscoveryResult, type Source } from "./source.js";
import { filterSource, hide } from "./sources/filter.js";
import { PackageSource, type PackageSourceOptions } from "./sources/package.js";

/** Where to look for entry points, and which to accept. */
export interface DiscoveryOptions extends PackageSourceOptions, Policy {
  /** Sources to search, in order, in place of the installed packages. */
  readonly sources?: readonly Source[] | undefined;
  /**
   * The host's own loader for every plugin file, such as `(url) => import(url)` under Vitest.
   *
   * With it, a target such as `./a.js` may stand for a TypeScript file. Longshore still loads JSON and
   * native addons itself. It does not apply to isolated plugins.
   */
  readonly importModule?: ImportModule | undefined;
  /** Where to report. By default warnings and errors go to stderr. */
  readonly logger?: Logger | undefined;
}

/** The options of {@link entryPoints}. */
export interface EntryPointQuery extends DiscoveryOptions {
  /** Only entries in this namespace. */
  readonly namespace?: string | undefined;
  /** Only entries of this name. */
  readonly name?: string | undefined;
}

/** Where `withPlugins` leaves its fakes. It is global so that every copy of Longshore obeys it. */
export const OVERRIDE: unique symbol = Symbol.for("longshore.override");

export interface OverrideSlot {
  [OVERRIDE]?: { getStore(): Source | undefined };
}

/**
 * Lists entry points, without importing any plugin. A bad manifest is logged, and the other
 * entries are still listed.
 *
 * @example
 * ```ts
 * for (const { name, description } of entryPoints({ namespace: "metering.storage" })) {
 *   console.log(name, description);
 * }
 * ```
 */
export function entryPoints(query: Given<EntryPointQuery, "name"> = {}): EntryPoint[] {
  const { namespace } = query;
  const name = valueOf("name", query.name);
  if (namespace !== undefined) expectName("namespace", namespace);
  const log = createLog(query.logger);
  checkQuery("entryPoints", query, log);
  const result = createDiscovery(query, log)(namespace);
  for (const { error } of result.problems) log.warn(error.message);
  const found = entriesNamed(result.entries, name, log);
  if (found.length === 0 && log.thorough) log.debug(describeEmpty(result, name));
  return found;
}

export function checkQuery(where: string, query: Given<EntryPointQuery, "name">, log: Log): void {
  warnOfUnknown(where, query, SHARED_OPTIONS, log);
  if (
    query.namespace === undefined &&
    isRecord(query) &&
    Reflect.get(query, "contract") !== undefined
  )
    log.warnOnce(
      `${where} does not read \`contract\`, so it covers every namespace. Pass \`namespace\`.`,
    );
}

/** Discovers a namespace, or all. */
export type Discovery = (namespace: string | undefined) => DiscoveryResult;

/** Fixes the sources once, so that a later discovery is not moved by a change of directory. */
export function createDiscovery(options: DiscoveryOptions, log: Log): Discovery {
  const { allow, deny, importModule } = options;
  expectOptionalFunctions(options, "importModule");
  if (options.sources !== undefined) expectSources("sources", options.sources);
  const fakes = (globalThis as OverrideSlot)[OVERRIDE]?.getStore();
  let sources = fakes ? [fakes] : (options.sources ?? [installedPackages(options)]);
  if (allow !== undefined || deny !== undefined) sources = [filterSource(sources, { allow, deny })];
  const context = { log, lastFound: new WeakMap<Source, readonly Entry[]>() };
  return (namespace) => {
    const rule = process.env.LONGSHORE_DISABLE ? operatorsRule() : undefined;
    const result = discoverAll(rule ? [hide(sources, () => rule)] : sources, namespace, context);
    const entries = withUniqueIds(result.entries);
    if (!importModule) return { ...result, entries };
    const rerouted = entries.map((entry) =>
      entry.with({ loader: throughHost(entry.loader, entry.attr, importModule) }),
    );
    return { ...result, entries: rerouted };
  };
}

function installedPackages({ root, scan, dirs }: PackageSourceOptions): Source {
  if (!hasDisk) throw noDisk("Searching installed packages");
  return new PackageSource({ root, scan, dirs });
}
