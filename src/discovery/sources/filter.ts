import { describeEntry, type EntryPoint, type Problem } from "../../entry-point.js";
import { UsageError } from "../../errors.js";
import { expectChoice } from "../../support/options.js";
import { messageOf, sentence } from "../../support/text.js";
import { isList, toList } from "../../support/values.js";
import type { Entry } from "../entry.js";
import { expectMatchers, matches, type Matcher, type Matchers } from "../matcher.js";
import { createSource, discoverAll, expectSources, type Source } from "../source.js";

/** Which entries may be used. It is applied before anything is imported. */
export interface Policy {
  /** If given, only entries that match are allowed. An empty list allows nothing. */
  readonly allow?: Matchers | undefined;
  /** Entries that match are denied, whatever `allow` says. */
  readonly deny?: Matchers | undefined;
}

/** The options of {@link filterSource}. */
export interface FilterOptions extends Policy {
  /** `"find"`, the default, hides a denied entry. `"load"` lists it, and refuses to load it. */
  readonly when?: "find" | "load" | undefined;
}

/** Says why an entry is denied, as the end of "The plugin is …", or else returns nothing. */
export type DenyRule = (
  entry: EntryPoint,
  onFailure: (problem: Problem) => void,
) => string | undefined;

/**
 * Wraps a source, or a chain of them, in a policy. A denied plugin's code never runs. A predicate
 * or a computed list that throws denies.
 *
 * @example
 * ```ts
 * filterSource(new PackageSource(), { allow: [{ package: "@acme/*" }], deny: ["legacy-*"] });
 * ```
 */
export function filterSource(source: Source | readonly Source[], options: FilterOptions): Source {
  const sources = toList(source);
  expectSources("source", sources);
  expectChoice("when", options.when, ["find", "load"]);
  const rule = rulesOf(options);
  if (options.when !== "load") return hide(sources, rule);
  return createSource((namespace, context) => {
    const { log } = context;
    const result = discoverAll(sources, namespace, context);
    const guard = (entry: Entry): Entry =>
      entry.with({
        denial: () =>
          entry.fields.denial?.() ?? rule()(entry, ({ error }) => log.error(error.message)),
      });
    return { ...result, entries: result.entries.map(guard) };
  });
}

/** Hides what a rule denies, and remembers why. `rule` is asked for anew at each discovery. */
export function hide(sources: readonly Source[], rule: () => DenyRule): Source {
  return createSource((namespace, context) => {
    const { log } = context;
    const result = discoverAll(sources, namespace, context);
    const problems = [...result.problems];
    const denied: [name: string, why: string][] = [];
    const refusalOf = rule();
    const entries = result.entries.filter((entry) => {
      const refusal = refusalOf(entry, (problem) => problems.push(problem));
      if (refusal === undefined) return true;
      const why = `${describeEntry(entry)} is ${sentence(refusal)}`;
      denied.push([entry.name, why]);
      log.debug(why);
      return false;
    });
    const explain = (name: string | undefined): string[] => [
      ...denied
        .filter(([held]) => held === (name ?? held))
        .slice(0, 5)
        .map(([, why]) => why),
      ...result.explain(name),
    ];
    return { entries, problems, explain };
  });
}

function rulesOf({ allow, deny }: Policy): () => DenyRule {
  if (allow !== undefined && typeof allow !== "function") expectMatchers("allow", allow);
  if (deny !== undefined && typeof deny !== "function") expectMatchers("deny", deny);
  return () => {
    const allowed = once("allow", allow);
    const denied = once("deny", deny);
    return (entry, onFailure) => {
      const hit = (matcher: Matcher): boolean => matches(matcher, entry);
      try {
        if (denied()?.some(hit))
          return "denied by the host's `deny` list. Take it off that list to use it";
        if (allowed()?.some(hit) !== false) return undefined;
        return "denied, because it is not on the host's `allow` list. Add it to that list to use it";
      } catch (cause) {
        const refusal = `denied, because the policy failed: ${sentence(messageOf(cause))} Fix \`allow\` or \`deny\`.`;
        onFailure({
          entryPoint: entry,
          error: new UsageError(`${describeEntry(entry)} is ${refusal}`, { cause }),
        });
        return refusal;
      }
    };
  };
}

/** Computes a list when it is first needed. */
function once(
  option: string,
  matchers: Matchers | undefined,
): () => readonly Matcher[] | undefined {
  if (matchers === undefined || isList(matchers)) return () => matchers;
  let computed: readonly Matcher[] | undefined;
  return () => {
    if (computed) return computed;
    const list = matchers();
    expectMatchers(option, list);
    return (computed = list);
  };
}
