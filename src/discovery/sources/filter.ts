import { describeEntry, describePackage, type EntryPoint } from "../../entry-point.js";
import { expectChoice } from "../../support/options.js";
import { quote, sentence } from "../../support/text.js";
import { unknownOptions } from "../../support/unknown-options.js";
import { ignore, toList } from "../../support/values.js";
import type { Entry } from "../entry.js";
import {
  denialInPart,
  denialOf,
  hostsRule,
  warnOfFormerNames,
  type DenyRule,
  type Policy,
} from "../policy.js";
import {
  createSource,
  discoverAll,
  expectSources,
  type BuiltInSource,
  type LeftOut,
  type Source,
} from "../source.js";

/** The options of {@link filterSource}. */
export interface FilterOptions extends Policy {
  /**
   * `"find"`, the default, hides a denied entry. `"load"` lists it, and refuses to load it.
   *
   * Under `"load"`, the policy is asked again at each load, and a manager shows a denied entry in
   * `skipped`.
   */
  readonly when?: "find" | "load" | undefined;
}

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
  const makeRule = hostsRule(options);
  const warnings = unknownOptions("filterSource", options, { allow: true, deny: true, when: true });
  const filtered = (options.when === "load" ? guard : hide)(sources, makeRule);
  return createSource((namespace, context) => {
    for (const warning of warnings) context.log.warnOnce(warning);
    return filtered.longshoreDiscover(namespace, context);
  });
}

/** Lists what a rule denies, and asks the rule again whenever that is to be loaded. */
function guard(sources: readonly Source[], makeRule: () => DenyRule): Source & BuiltInSource {
  return createSource((namespace, context) => {
    const { log } = context;
    const result = discoverAll(sources, namespace, context);
    const guarded = (entry: Entry): Entry =>
      entry.with({
        denial: () =>
          entry.fields.denial?.() ??
          denialOf(entry, makeRule(), ({ error }) => log.error(error.message)),
      });
    const rule = makeRule();
    warnOfFormerNames(result.entries, rule, log);
    const isOn = (entry: Entry): boolean => !denialOf(entry, rule, ignore);
    for (const miss of rule.misses(result.entries, isOn)) log.warnOnce(miss);
    const problems = result.problems.filter(({ about }) => !about || !denialInPart(about, rule));
    return { ...result, entries: result.entries.map(guarded), problems };
  });
}

/** Hides what a rule denies, faults included, and remembers why. The rule is made anew each time. */
export function hide(sources: readonly Source[], makeRule: () => DenyRule): Source & BuiltInSource {
  return createSource((namespace, context) => {
    const result = discoverAll(sources, namespace, context);
    const rule = makeRule();
    const denied: (LeftOut & { readonly message: string })[] = [];
    const deny = (
      about: Partial<EntryPoint>,
      subject: string,
      why: string,
      entry?: Entry,
    ): void => {
      const message = `${subject} is ${sentence(why)}`;
      denied.push({ name: about.name, package: about.package?.name, entry, why, message });
      context.log.debug(message);
    };
    const problems = result.problems.filter(({ about }) => {
      const denial = about && denialInPart(about, rule);
      if (denial)
        deny(
          about,
          about.package ? `A faulty part of ${describePackage(about.package)}` : quote(about.name!),
          denial,
        );
      return !denial;
    });
    const entries = result.entries.filter((entry) => {
      const denial = denialOf(entry, rule, (problem) => problems.push(problem));
      if (denial) deny(entry, describeEntry(entry), denial, entry);
      return !denial;
    });
    warnOfFormerNames(result.entries, rule, context.log);
    const on = new Set(entries);
    for (const miss of rule.misses(result.entries, (entry) => on.has(entry)))
      context.log.warnOnce(miss);
    const explain = (name: string | undefined): string[] => [
      ...denied
        .filter((item) => item.name === (name ?? item.name))
        .slice(0, 5)
        .map(({ message }) => message),
      ...result.explain(name),
    ];
    return { entries, problems, withheld: [...denied, ...(result.withheld ?? [])], explain };
  });
}
