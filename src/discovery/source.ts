import type { EntryPoint, Problem } from "../entry-point.js";
import { PluginLoadError, UsageError } from "../errors.js";
import { SILENT, type Log } from "../support/log.js";
import { expectOption } from "../support/options.js";
import { messageOf, sentence } from "../support/text.js";
import { isList, isObjectLike } from "../support/values.js";
import { toEntry } from "./create.js";
import type { Entry } from "./entry.js";

/** Somewhere that entry points come from. Any object with this one method will do. */
export interface Source {
  /** Lists the entry points of a namespace, or of all. It must run no plugin code. */
  find(namespace?: string): Iterable<EntryPoint>;
}

/** What a source knows about a namespace: more than `find` can return. */
export interface DiscoveryResult {
  readonly entries: readonly Entry[];
  readonly problems: readonly Problem[];
  /** Sentences on where the source looked, and why `name` (or anything) may be absent. */
  explain(name: string | undefined): string[];
}

/** Longshore's own sources have this too. */
export interface BuiltInSource {
  discover(namespace: string | undefined, log: Log): DiscoveryResult;
}

/** Makes a source of a function that discovers. */
export function createSource(discover: BuiltInSource["discover"]): Source & BuiltInSource {
  return { discover, find: (namespace) => discover(namespace, SILENT).entries };
}

export function expectSources(name: string, sources: unknown): void {
  const valid =
    isList(sources) &&
    sources.every((item) => isObjectLike(item) && typeof item.find === "function" && !isList(item));
  expectOption(valid, name, "a list of objects that each have a `find` method", sources);
}

/** Asks the sources in order. One that fails costs only what it would have gone on to list. */
export function discoverAll(
  sources: readonly Source[],
  namespace: string | undefined,
  log: Log,
): DiscoveryResult {
  const results = sources.map((source) => discoverOne(source, namespace, log));
  if (results.length === 1) return results[0]!;
  return {
    entries: results.flatMap((result) => result.entries),
    problems: results.flatMap((result) => result.problems),
    explain: (name) =>
      results.length === 0
        ? ["The list of `sources` is empty."]
        : results.flatMap((result) => result.explain(name)),
  };
}

function discoverOne(
  source: Source & Partial<BuiltInSource>,
  namespace: string | undefined,
  log: Log,
): DiscoveryResult {
  // A subclass that overrides `find` is taken at its word.
  if (source.discover && sameOwner(source, "find", "discover")) {
    const result = source.discover(namespace, log);
    return { ...result, entries: result.entries.map(toEntry) };
  }
  const entries: Entry[] = [];
  const problems: Problem[] = [];
  try {
    for (const found of source.find(namespace)) {
      const entry = toEntry(found);
      if (namespace === undefined || entry.namespace === namespace) entries.push(entry);
    }
  } catch (cause) {
    if (cause instanceof UsageError) throw cause;
    const message = `A source failed to list its plugins: ${sentence(messageOf(cause))} Fix its \`find\` method.`;
    problems.push({ error: new PluginLoadError(message, { cause }) });
  }
  return { entries, problems, explain: () => ["Searched a source of the host's own."] };
}

function sameOwner(object: object, a: string, b: string): boolean {
  if (Object.hasOwn(object, a) || Object.hasOwn(object, b)) {
    return Object.hasOwn(object, a) && Object.hasOwn(object, b);
  }
  return sameOwner(Object.getPrototypeOf(object) as object, a, b);
}
