import { describe, type Entry, type Problem } from "../discovery/entry-point.js";
import { describeEmpty, describeSkipped, type Search, type Skipped } from "../discovery/explain.js";
import type { Survey } from "../discovery/source.js";
import { LongshoreError } from "../errors.js";
import { loadError } from "../modules/failure.js";
import { messageOf } from "../support/text.js";
import { now } from "../support/time.js";
import { isDisabled } from "../support/values.js";
import { resolveNames } from "./conflicts.js";
import type { AnyExtension } from "./extension.js";
import { importAll, traceLoad } from "./import.js";
import type { Settings } from "./options.js";
import { orderEntries } from "./order.js";
import { startOne, type Workshop } from "./start.js";

/** What the last load or reload took, in milliseconds. */
export interface ManagerTimings {
  /** Finding the entry points. */
  readonly discoverMs: number;
  /** Importing them all, side by side. */
  readonly importMs: number;
  /** Constructing and initialising them, in turn. */
  readonly invokeMs: number;
  /** From start to end. */
  readonly totalMs: number;
}

/** The result of one load. A reload makes another and swaps it in. */
export interface Generation extends Search {
  readonly extensions: readonly AnyExtension[];
  readonly byName: ReadonlyMap<string, AnyExtension>;
  readonly timings: ManagerTimings;
}

/** All that one manager's loading has that another's has not. */
export interface Recipe {
  /** Only these names are imported. */
  readonly names?: readonly string[] | undefined;
  /** Whether `names` also gives the order. */
  readonly nameOrder?: boolean | undefined;
  /** What becomes of extensions with one name: all stay and one answers to it (the default), one stays, or all stay as equals. */
  readonly rivals?: "resolve" | "drop" | "share";
  /** Whether a plugin's failure rejects the load. */
  readonly strict?: boolean;
  readonly check?: ((extension: never) => unknown) | undefined;
  /** Sees the chosen entries before any is imported, and may throw. */
  readonly beforeImport?: (entries: readonly Entry[], search: Search) => void;
  /** Sees the result before it is put to use, and may throw. */
  readonly verify?: (generation: Generation) => unknown;
}

/** One load or reload. */
export interface Job {
  readonly discover: () => Survey;
  readonly recipe: Recipe;
  readonly signal: AbortSignal | undefined;
  /** The running extension that an entry should keep, if any. */
  readonly keep?: (entry: Entry) => AnyExtension | undefined;
}

/** The loading core: discover, select, order, import, start. If it rejects, nothing new lives on. */
export async function loadGeneration(
  workshop: Workshop,
  { discover, recipe, signal, keep }: Job,
): Promise<Generation> {
  const { settings, instances } = workshop;
  const { namespace, log } = settings;
  signal?.throwIfAborted();

  const started = now();
  const survey = discover();
  const { ordered, cycles } = select(survey.entries, recipe);
  const problems: Problem[] = [...survey.problems, ...cycles.map((error) => ({ error }))];
  const skipped: Skipped[] = [];
  const search: Search = { namespace, survey, problems, skipped };
  recipe.beforeImport?.(ordered, search);
  for (const { error } of problems) log.warn(error.message);
  if (log.verbose) narrateSelection(ordered, survey, settings);

  const discovered = now();
  const kept = ordered.map((entry) => keep?.(entry));
  const imports = await importAll(
    ordered.filter((_, index) => !kept[index]),
    settings,
    signal,
  );

  const imported = now();
  const loaded: AnyExtension[] = [];
  const made = new Set<AnyExtension>();
  try {
    for (const [index, entry] of ordered.entries()) {
      const result = imports.get(entry);
      try {
        if (result && "error" in result) throw result.error;
        const extension =
          kept[index] ??
          (await traceLoad(entry, "start", () => startOne(entry, result!, workshop, signal)));
        loaded.push(extension);
        if (result) made.add(extension);
        if (log.verbose) log.debug(`${describe(entry)} is ${result ? "loaded" : "kept as it is"}.`);
      } catch (thrown) {
        signal?.throwIfAborted();
        if (isDisabled(thrown)) {
          skipped.push({ entryPoint: entry, reason: messageOf(thrown) });
          if (log.verbose) log.debug(describeSkipped(skipped.at(-1)!));
        } else {
          const error =
            thrown instanceof LongshoreError
              ? thrown
              : loadError(describe(entry), "loaded", thrown);
          problems.push({ entryPoint: entry, error });
          if (settings.onLoadFailure) await settings.onLoadFailure(entry, error);
          else if (!recipe.strict) log.error(error.message);
          if (recipe.strict) throw error;
        }
      }
      signal?.throwIfAborted();
    }

    const done = now();
    const generation = assemble(search, loaded, settings, recipe, {
      discoverMs: discovered - started,
      importMs: imported - discovered,
      invokeMs: done - imported,
      totalMs: done - started,
    });
    await recipe.verify?.(generation);
    signal?.throwIfAborted();
    const winners = new Set(generation.extensions);
    await instances.drop([...made].filter((extension) => !winners.has(extension)));
    return generation;
  } catch (error) {
    await instances.drop([...made]);
    throw error;
  }
}

function select(
  entries: readonly Entry[],
  { names, nameOrder }: Recipe,
): ReturnType<typeof orderEntries<Entry>> {
  if (!names) return orderEntries(entries);
  const rank = new Map(names.map((name, index) => [name, index]));
  const { ordered, cycles } = orderEntries(entries.filter((entry) => rank.has(entry.name)));
  if (!nameOrder) return { ordered, cycles };
  return { ordered: ordered.toSorted((a, b) => rank.get(a.name)! - rank.get(b.name)!), cycles: [] };
}

/** Settles clashes of names, and freezes the result. */
export function assemble(
  search: Search,
  loaded: readonly AnyExtension[],
  { resolver, log }: Settings,
  { rivals }: Recipe,
  timings: ManagerTimings,
): Generation {
  const byName =
    rivals === "share"
      ? new Map(loaded.map((extension) => [extension.name, extension]))
      : resolveNames(search.namespace, loaded, resolver, log);
  return {
    ...search,
    problems: Object.freeze(search.problems),
    skipped: Object.freeze(search.skipped),
    extensions: Object.freeze(rivals === "drop" ? [...byName.values()] : [...loaded]),
    byName,
    timings: Object.freeze(timings),
  };
}

function narrateSelection(chosen: readonly Entry[], survey: Survey, { log }: Settings): void {
  const wanted = new Set(chosen);
  for (const entry of survey.entries) {
    log.debug(`${describe(entry)} ${wanted.has(entry) ? "is selected" : "is not asked for"}.`);
  }
  if (survey.entries.length === 0 && log.thorough) log.debug(describeEmpty(survey));
}
