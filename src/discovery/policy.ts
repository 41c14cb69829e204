import { describeEntry, type EntryPoint, type Problem } from "../entry-point.js";
import { UsageError } from "../errors.js";
import { process } from "../runtime/node.js";
import type { Log } from "../support/log.js";
import { quote, sentence } from "../support/text.js";
import { messageOf } from "../support/thrown.js";
import { isList, toList } from "../support/values.js";
import { aliasesOf, formerNamesOf, underName, type Entry } from "./entry.js";
import {
  expectMatchers,
  listMatchers,
  matches,
  matchesInPart,
  type Matcher,
  type MatcherFields,
  type Matchers,
} from "./matcher.js";
import { describeMisses, type Denial } from "./misses.js";
import { warnOfFormerName } from "./renames.js";

/**
 * Which entries may be used. It is applied before anything is imported.
 *
 * A matcher or a list function that throws denies, and the failure is listed in `problems`. A denied entry
 * is hidden. The faults in its manifest are hidden too, unless the policy depends on the part that cannot
 * be read.
 *
 * A value in `deny` or `LONGSHORE_DISABLE` that matches nothing gets a warning only if it plainly means a
 * plugin that is here, and has the wrong form. `LONGSHORE_DISABLE` is read at each discovery.
 */
export interface Policy {
  /** If given, only entries that match are allowed. An empty list allows nothing. */
  readonly allow?: Matchers | undefined;
  /** Entries that match are denied, whatever `allow` says. */
  readonly deny?: Matchers | undefined;
}

/** What a policy says during one discovery or load. */
export interface DenyRule {
  /**
   * Says why something is denied, as the end of "The plugin is ...", or else nothing. `test` tries a
   * matcher on it, and gives nothing where it cannot tell.
   */
  denial(test: (matcher: Matcher) => boolean | undefined): string | undefined;
  /** Warnings about values that are meant to deny one of these entries, and do not. */
  misses(entries: readonly Entry[], isOn: (entry: Entry) => boolean): string[];
}

/** Checks `allow` and `deny`. Each rule that the result makes computes their lists once. */
export function hostsRule({ allow, deny }: Policy): () => DenyRule {
  if (allow !== undefined && typeof allow !== "function") expectMatchers("allow", allow);
  if (deny !== undefined && typeof deny !== "function") expectMatchers("deny", deny);
  return () => {
    const allowed = once("allow", allow);
    const denied = once("deny", deny);
    return {
      denial(test) {
        if (denied()?.some(test))
          return "denied by the host's `deny` list. Take it off that list to use it";
        if (!allowed()?.every((matcher) => test(matcher) === false)) return undefined;
        return "denied, because it is not on the host's `allow` list. Add it to that list to use it";
      },
      misses(entries, isOn) {
        try {
          const denials = entries.length > 0 ? (denied() ?? []).flatMap(denialsIn) : [];
          return describeMisses("`deny`", denials, entries, isOn, (entry) => [
            quote(entry.name),
            `{ package: ${quote(entry.package.name)} }`,
          ]);
        } catch {
          return []; // A list that cannot be computed denies every entry, and says so there.
        }
      },
    };
  };
}

/** The rule of `LONGSHORE_DISABLE`, if that is set. */
export function operatorsRule(): DenyRule | undefined {
  const items = process.env.LONGSHORE_DISABLE?.split(",").flatMap((item) => item.trim() || []);
  if (!items?.length) return undefined;
  const matcherOf = (item: string): Matcher => {
    const colon = item.indexOf(":");
    if (colon === -1) return { package: item };
    return { namespace: item.slice(0, colon).trim(), name: item.slice(colon + 1).trim() };
  };
  return {
    denial(test) {
      const hit = items.find((item) => test(matcherOf(item)));
      return hit && `denied by ${quote(hit)} in LONGSHORE_DISABLE. Take that out to use it`;
    },
    misses(entries, isOn) {
      const denials = items.map((item) => denialBy(item, matcherOf(item)));
      return describeMisses("LONGSHORE_DISABLE", denials, entries, isOn, (entry) => [
        quote(`${entry.namespace}:${entry.name}`),
        quote(entry.package.name),
      ]);
    },
  };
}

/** The values of a matcher that each stand alone. Where there are several fields, a miss may be meant. */
function denialsIn(matcher: Matcher): Denial[] {
  if (typeof matcher === "string") return [denialBy(matcher, matcher)];
  const [key, ...others] = Object.keys(matcher) as (keyof MatcherFields)[];
  if (typeof matcher === "function" || !key || key === "metadata" || others.length > 0) return [];
  return toList(matcher[key]!).map((text) => denialBy(text, { [key]: text }));
}

function denialBy(text: string, matcher: Matcher): Denial {
  return { text, matches: (entry) => matcherTest(entry)(matcher) };
}

/** A list must not get a plugin past a matcher by giving it another name, or by repeating it. */
export function matcherTest(entry: Entry): (matcher: Matcher) => boolean {
  const others = aliasesOf(entry).map((name) => underName(entry, name));
  return (matcher) =>
    matches(matcher, entry) ||
    (typeof matcher !== "function" && others.some((other) => matches(matcher, other)));
}

/** Warns of each matcher of a rule that knows an entry only by a former name. */
export function warnOfFormerNames(entries: readonly Entry[], rule: DenyRule, log: Log): void {
  for (const entry of entries)
    for (const name of formerNamesOf(entry)) {
      const look = (matcher: Matcher): false => {
        const isOld = typeof matcher !== "function" && matches(matcher, underName(entry, name));
        if (isOld && !matches(matcher, entry)) warnOfFormerName(entry, name, log);
        return false;
      };
      try {
        rule.denial(look);
      } catch {
        return; // A list that cannot be computed denies every entry, and says so there.
      }
    }
}

/** Why a rule denies an entry, if it does. A rule that fails denies. */
export function denialOf(
  entry: Entry,
  rule: DenyRule,
  onFailure: (problem: Problem) => void,
): string | undefined {
  try {
    return rule.denial(matcherTest(entry));
  } catch (cause) {
    const denial = `denied, because the policy failed: ${sentence(messageOf(cause))} Fix \`allow\` or \`deny\`.`;
    const error = new UsageError(`${describeEntry(entry)} is ${denial}`, { cause });
    onFailure({ entryPoint: entry, error });
    return denial;
  }
}

/** Why a rule denies a bad entry or a whole package, if it does so whatever the rest may say. */
export function denialInPart(known: Partial<EntryPoint>, rule: DenyRule): string | undefined {
  try {
    return rule.denial((matcher) => matchesInPart(matcher, known));
  } catch {
    return undefined;
  }
}

/** Computes a list when it is first needed. */
function once(
  option: string,
  matchers: Matchers | undefined,
): () => readonly Matcher[] | undefined {
  if (matchers === undefined || isList(matchers)) return () => matchers;
  let computed: readonly Matcher[] | undefined;
  return () => (computed ??= listMatchers(option, matchers));
}
