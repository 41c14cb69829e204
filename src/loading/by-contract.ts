import {
  expectSpec,
  type ContractClass,
  type ContractSpec,
  type InstanceOf,
} from "../contract/contract.js";
import { createDiscovery } from "../discovery/discover.js";
import { noMatches } from "../discovery/explain.js";
import { label, type EntryPoint } from "../entry-point.js";
import { ContractViolationError, MultipleMatchesError, type LongshoreError } from "../errors.js";
import { unbox, type Box } from "../support/box.js";
import type { Given } from "../support/given.js";
import { expectOption } from "../support/options.js";
import { listOf, quote } from "../support/text.js";
import { groupBy, toList } from "../support/values.js";
import { createLoadContext } from "./context.js";
import { subjectOf, type AnyExtension, type PluginClass } from "./extension.js";
import { loadEach } from "./load-each.js";
import { loadSnapshot } from "./load.js";
import type { AnyOptions, LoadOptions } from "./options.js";
import { isRunning } from "./plugin.js";
import { settingsOf } from "./settings.js";
import type { Snapshot } from "./snapshot.js";
import { ASYNC, runAsync } from "./steps.js";

/** The namespace in which a package publishes its contracts, each under the name of its own namespace. */
export const CONTRACTS = "longshore.contracts";

/** The options of {@link loadAll}, {@link loadBest} and {@link plugins}. */
export interface PluginOptions<Invoked extends boolean> extends LoadOptions {
  /** Gives instances in place of classes. Disposing them is then up to the caller. */
  readonly invokeOnLoad?: Invoked | undefined;
}

/** An instance if it was invoked, and otherwise a class. */
export type Loaded<T, Invoked extends boolean> = Invoked extends true ? T : PluginClass<T>;

/**
 * Loads every plugin that conforms to a contract.
 *
 * @example
 * ```ts
 * const formatters = await loadAll(Formatter, { invokeOnLoad: true });
 * ```
 */
export async function loadAll<T, Invoked extends boolean = false>(
  contract: ContractClass<T>,
  options: Given<PluginOptions<Invoked>> = {},
): Promise<Loaded<T, Invoked>[]> {
  expectSpec(contract);
  const settings = settingsOf({ ...options, contract });
  const discovery = createDiscovery(options, settings.log);
  const context = createLoadContext(settings, { onDuplicate: "share" });
  const { extensions } = await runAsync(
    loadSnapshot(() => discovery(settings.namespace), context, {
      pace: ASYNC,
      signal: options.signal,
    }),
  );
  return extensions.map((extension) => subjectOf(extension, settings) as Loaded<T, Invoked>);
}

/**
 * Loads the only plugin that conforms to a contract, or else the only one from outside both the
 * root package and the package that publishes the contract. So a default gives way to whatever a
 * user installs.
 *
 * @throws {@link NoMatchesError} or {@link MultipleMatchesError} if there is no such one.
 */
export function loadBest<T, Invoked extends boolean = false>(
  contract: ContractClass<T>,
  options: Given<PluginOptions<Invoked>> = {},
): Promise<Loaded<T, Invoked>> {
  return unbox(findBest({ ...options, contract })) as Promise<Loaded<T, Invoked>>;
}

async function findBest(options: AnyOptions): Promise<Box> {
  expectSpec(options.contract);
  const settings = settingsOf(options);
  const { namespace, log } = settings;
  const discovery = createDiscovery(options, log);
  // Policy is about plugins. It should not hide who publishes the contract.
  const published = createDiscovery(
    { ...options, allow: undefined, deny: undefined },
    log,
  )(CONTRACTS).entries;
  const publishers = published
    .filter(({ name }) => name === namespace)
    .map((entry) => entry.package.name);

  let best: AnyExtension | undefined;
  const verify = (snapshot: Snapshot): void => {
    const all = snapshot.extensions;
    if (all.length === 0) throw noMatches(snapshot, "plugin");
    const outside = all.filter(
      ({ entryPoint }) =>
        entryPoint.via.length > 0 && !publishers.includes(entryPoint.package.name),
    );
    const candidates = outside.length > 0 ? outside : all;
    if (candidates.length > 1) {
      throw new MultipleMatchesError(
        `Several ${quote(namespace)} plugins are equally good: ${listOf(candidates.map(({ entryPoint }) => label(entryPoint)))}. ` +
          "Uninstall or deny all but one, or choose by name with DriverManager.",
      );
    }
    best = candidates[0];
  };
  const context = createLoadContext(settings, { onDuplicate: "share", verify });
  const snapshot = await runAsync(
    loadSnapshot(() => discovery(namespace), context, { pace: ASYNC, signal: options.signal }),
  );
  const used = new Set([best!.obj]);
  for (const { extension, inputs } of snapshot.started.filter(isRunning).toReversed())
    if (used.has(extension.obj)) for (const obj of Object.values(inputs.needs)) used.add(obj);
  await runAsync(context.instances.keepOnly([...used]));
  return { value: subjectOf(best!, settings) };
}

/**
 * Imports plugins one at a time, as the loop asks for them, and skips those that fit none of
 * the contracts.
 *
 * @example
 * ```ts
 * for await (const parser of plugins(Parser, { invokeOnLoad: true })) {
 *   if (parser.accepts(file)) return parser;
 * }
 * ```
 */
export function plugins<C extends ContractClass, Invoked extends boolean = false>(
  contracts: C | readonly C[],
  options?: Given<PluginOptions<Invoked>>,
): AsyncIterable<Loaded<InstanceOf<C>, Invoked>>;
/** Imports the plugins of a namespace one at a time, with no contract. */
export function plugins<T = unknown>(
  namespace: string,
  options?: Given<PluginOptions<boolean>>,
): AsyncIterable<T>;
export function plugins(
  what: string | ContractClass | readonly ContractClass[],
  options: Given<PluginOptions<boolean>> = {},
): AsyncIterable<unknown> {
  const wanted =
    typeof what === "string"
      ? new Map([[what, []]])
      : groupBy(toList(what).map(expectSpec), (spec) => options.namespace ?? spec.namespace);
  expectOption(
    wanted.size > 0,
    "contracts",
    "a contract, a list of at least one, or a namespace",
    what,
  );
  return {
    // Written out, because an async generator would await a plugin that happens to have a `then`.
    [Symbol.asyncIterator](): AsyncIterator<unknown> {
      const boxes = eachPlugin(wanted, options);
      const open = (step: IteratorResult<Box, void>): IteratorResult<unknown> =>
        step.done ? step : { done: false, value: step.value.value };
      return { next: () => boxes.next().then(open), return: () => boxes.return().then(open) };
    },
  };
}

async function* eachPlugin(
  wanted: Map<string, ContractSpec[]>,
  options: Given<PluginOptions<boolean>>,
): AsyncGenerator<Box, void> {
  for (const [namespace, contracts] of wanted) {
    const given = settingsOf({ ...options, namespace });
    const onLoadFailure = (entryPoint: EntryPoint, error: LongshoreError): unknown => {
      if (error instanceof ContractViolationError) return given.log.debug(error.message);
      return given.onLoadFailure
        ? given.onLoadFailure(entryPoint, error)
        : given.log.error(error.message);
    };
    const context = createLoadContext(
      { ...given, contracts, onLoadFailure },
      { onDuplicate: "share" },
    );
    const found = createDiscovery(options, given.log)(namespace);
    for await (const extension of loadEach(found, context, { pace: ASYNC, signal: options.signal }))
      yield { value: subjectOf(extension, given) };
  }
}
