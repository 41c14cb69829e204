import type { EntryPoint, Problem } from "../entry-point.js";
import { PluginLoadError, UsageError } from "../errors.js";
import { quiet, STDERR, type Log } from "../support/log.js";
import { expectOption } from "../support/options.js";
import { sentence } from "../support/text.js";
import { messageOf } from "../support/thrown.js";
import { ignore, isList, isObjectLike, isPromise } from "../support/values.js";
import { toEntry } from "./create.js";
import type { Entry } from "./entry.js";
import { withoutTakenNames } from "./renames.js";

/** Somewhere that entry points come from. Any object with this one method will do. */
export interface Source {
  /** Lists the entry points of a namespace, or of all. It must run no plugin code. */
  find(namespace?: string): Iterable<EntryPoint>;
}

/** A problem that a source met. */
export interface SourceProblem extends Problem {
  /** What is known of the entry or package at fault, for policy to go by. */
  readonly about?: Partial<EntryPoint>;
  /** Whether an entry that was found before may be missing only because of this. */
  readonly hides?: (entry: Entry) => boolean;
}

/** An entry, or a whole package, that a source knows of and does not offer. */
export interface LeftOut {
  readonly name: string | undefined;
  readonly package: string | undefined;
  /** The entry, if there is a whole one. */
  readonly entry?: Entry | undefined;
  /** The end of "It is ...", with the fix. */
  readonly why: string;
}

/** What a source knows about a namespace: more than `find` can return. */
export interface DiscoveryResult {
  readonly entries: readonly Entry[];
  readonly problems: readonly SourceProblem[];
  /** What is left out on purpose. */
  readonly withheld?: readonly LeftOut[];
  /** Sentences on where the source looked, and why `name` (or anything) may be absent. */
  explain(name: string | undefined): string[];
}

/** What the discoveries of one manager or watcher share. */
export interface DiscoveryContext {
  readonly log: Log;
  /**
   * What each source listed last time. If a source then fails, those entries stay, so that their plugins
   * keep running.
   */
  readonly lastFound?: WeakMap<Source, readonly Entry[]>;
}

/** Longshore's own sources have this too. No source of a host's will have a method of this name. */
export interface BuiltInSource {
  longshoreDiscover(namespace: string | undefined, context: DiscoveryContext): DiscoveryResult;
}

/** All that is known and not on offer, whether on purpose or by a fault. */
export function leftOutOf({ problems, withheld = [] }: DiscoveryResult): LeftOut[] {
  const faulty = problems.flatMap(({ about, error }) =>
    about
      ? {
          name: about.name,
          package: about.package?.name,
          why: `left out by a fault. ${error.message}`,
        }
      : [],
  );
  return [...withheld, ...faulty];
}

/** The `find` of a built-in source. */
export function findIn(source: BuiltInSource, namespace: string | undefined): Entry[] {
  return [...source.longshoreDiscover(namespace, { log: quiet(STDERR) }).entries];
}

/** Makes a source of a function that discovers. */
export function createSource(discover: BuiltInSource["longshoreDiscover"]): Source & BuiltInSource {
  const source = {
    longshoreDiscover: discover,
    find: (namespace?: string): Entry[] => findIn(source, namespace),
  };
  return source;
}

export function expectSources(name: string, sources: unknown): void {
  const valid =
    isList(sources) &&
    sources.every((item) => isObjectLike(item) && typeof item.find === "function" && !isList(item));
  expectOption(valid, name, "a list of objects that each have a `find` method", sources);
}

/** Asks the sources in order. If one fails, the others are still asked. */
export function discoverAll(
  sources: readonly Source[],
  namespace: string | undefined,
  context: DiscoveryContext,
): DiscoveryResult {
  const results = sources.map((source) =>
    isBuiltIn(source)
      ? askBuiltIn(source, namespace, context)
      : askHosts(source, namespace, context),
  );
  const problems = results.flatMap((result) => result.problems);
  const withheld = results.flatMap((result) => result.withheld ?? []);
  const notOffered = (): Partial<EntryPoint>[] => [
    ...problems.flatMap(({ about }) => about ?? []),
    ...withheld.flatMap(({ entry }) => entry ?? []),
  ];
  return {
    entries: withoutTakenNames(
      results.flatMap((result) => result.entries),
      notOffered,
    ),
    problems,
    withheld,
    explain: (name) =>
      results.length === 0
        ? ["The list of `sources` is empty."]
        : results.flatMap((result) => result.explain(name)),
  };
}

function askBuiltIn(
  source: Source & BuiltInSource,
  namespace: string | undefined,
  context: DiscoveryContext,
): DiscoveryResult {
  const result = source.longshoreDiscover(namespace, context);
  const entries = result.entries.map(toEntry);
  const gaps = result.problems.flatMap(({ hides }) => hides ?? []);
  context.lastFound?.get(source)?.forEach((entry, index) => {
    if (gaps.some((hides) => hides(entry))) entries.splice(index, 0, entry);
  });
  context.lastFound?.set(source, entries);
  // The gaps are filled, so a filter around this source must not fill them again.
  const problems = result.problems.map((problem) => ({ ...problem, hides: undefined }));
  return { ...result, entries, problems };
}

function askHosts(
  source: Source,
  namespace: string | undefined,
  { lastFound }: DiscoveryContext,
): DiscoveryResult {
  const entries: Entry[] = [];
  const explain = (): string[] => ["Searched a source of the host's own."];
  try {
    const listed = source.find(namespace);
    if (isPromise(listed)) {
      listed.catch(ignore);
      throw new TypeError("It returned a promise, but it must answer at once");
    }
    for (const found of listed) {
      const entry = toEntry(found);
      if (namespace === undefined || entry.namespace === namespace) entries.push(entry);
    }
  } catch (cause) {
    if (cause instanceof UsageError) throw cause;
    const message = `A source failed to list its plugins: ${sentence(messageOf(cause))} Fix its \`find\` method.`;
    const problems = [{ error: new PluginLoadError(message, { cause }) }];
    return { entries: lastFound?.get(source) ?? entries, problems, explain };
  }
  lastFound?.set(source, entries);
  return { entries, problems: [], explain };
}

/**
 * Whether a source is one of Longshore's own. A subclass that overrides `find` is not, so its `find` is
 * used.
 */
function isBuiltIn(source: Source): source is Source & BuiltInSource {
  return "longshoreDiscover" in source && sameOwner(source, "find", "longshoreDiscover");
}

function sameOwner(object: object, a: PropertyKey, b: PropertyKey): boolean {
  if (Object.hasOwn(object, a) || Object.hasOwn(object, b)) {
    return Object.hasOwn(object, a) && Object.hasOwn(object, b);
  }
  return sameOwner(Object.getPrototypeOf(object) as object, a, b);
}
