import type { EntryPoint } from "../entry-point.js";
import { UsageError } from "../errors.js";
import { expectOption, refusePromise } from "../support/options.js";
import { didYouMean, quote } from "../support/text.js";
import { isList, isRecord, isStringList, toList } from "../support/values.js";

/** Every field that is given must match. A list matches any of its values, and `*` any text. */
export interface MatcherFields {
  /** The entry point's id. */
  readonly id?: string | readonly string[];
  /** Its namespace. */
  readonly namespace?: string | readonly string[];
  /** Its name. */
  readonly name?: string | readonly string[];
  /** The name of its package. */
  readonly package?: string | readonly string[];
  /** Values in its metadata. Where the entry has a list, that must hold all the given values. */
  readonly metadata?: Readonly<Record<string, unknown>>;
}

/** An entry name with `*` wildcards, a set of fields, or a synchronous predicate. */
export type Matcher = string | MatcherFields | ((entryPoint: EntryPoint) => boolean);

/** A list of matchers, or a function that returns one each time it is needed. */
export type Matchers = readonly Matcher[] | (() => readonly Matcher[]);

/** From the widest to the narrowest, so that a package can be ruled out with no more known of it. */
const KEYS = ["package", "namespace", "name", "id", "metadata"] as const;

/** Refuses a mistyped matcher, which would otherwise match everything or nothing with no message. */
export function expectMatchers(option: string, matchers: unknown): void {
  refusePromise(`The \`${option}\` function`, matchers);
  expectOption(
    isList(matchers),
    option,
    "a list of matchers, or a function that returns one",
    matchers,
  );
  for (const matcher of matchers as unknown[]) {
    if (typeof matcher === "string" || typeof matcher === "function") continue;
    const valid = isRecord(matcher) && Object.keys(matcher).length > 0;
    expectOption(valid, `${option}[]`, "a name, an object of fields or a predicate", matcher);
    for (const [key, value] of Object.entries(matcher as object)) {
      if (!(KEYS as readonly string[]).includes(key)) {
        throw new UsageError(
          `A matcher has no field ${quote(key)}.${didYouMean(key, KEYS)} Use ${KEYS.join(", ")}.`,
        );
      }
      if (key === "metadata") expectOption(isRecord(value), key, "an object", value);
      else expectOption(isStringList(toList(value)), key, "a string or a list of strings", value);
    }
  }
}

/** The checked list that an option gives. A function is called for it. */
export function listMatchers(option: string, matchers: Matchers): readonly Matcher[] {
  const list = typeof matchers === "function" ? matchers() : matchers;
  expectMatchers(option, list);
  return list;
}

export function matches(matcher: Matcher, entry: EntryPoint): boolean {
  if (typeof matcher === "string") return matchesPattern(matcher, entry.name);
  if (typeof matcher === "function") {
    const verdict: unknown = matcher(entry);
    refusePromise("A predicate", verdict);
    return Boolean(verdict);
  }
  return KEYS.every(
    (key) =>
      matcher[key] === undefined ||
      holds(matcher[key], key === "package" ? entry.package.name : entry[key]),
  );
}

/** The same for an entry that is known only in part. Nothing, if the answer depends on the rest. */
export function matchesInPart(matcher: Matcher, known: Partial<EntryPoint>): boolean | undefined {
  const entry = new Proxy(known, {
    get(_, key: keyof EntryPoint): unknown {
      if (known[key] === undefined) throw new TypeError("This is not known of a bad entry");
      return known[key];
    },
  });
  try {
    return matches(matcher, entry as EntryPoint);
  } catch {
    return undefined;
  }
}

function holds(wanted: unknown, actual: unknown): boolean {
  if (isList(actual))
    return toList(wanted).every((item) => actual.some((held) => holds(item, held)));
  if (isList(wanted)) return wanted.some((item) => holds(item, actual));
  if (typeof wanted === "string")
    return typeof actual === "string" && matchesPattern(wanted, actual);
  if (!isRecord(wanted)) return Object.is(wanted, actual);
  return (
    isRecord(actual) &&
    Object.entries(wanted).every(([key, value]) =>
      holds(value, Object.hasOwn(actual, key) ? actual[key] : undefined),
    )
  );
}

/** `*` stands for any text. No regular expression is built, so no pattern is slow. */
export function matchesPattern(pattern: string, text: string): boolean {
  const [head, ...parts] = pattern.split("*") as [string, ...string[]];
  const tail = parts.pop();
  if (tail === undefined) return text === head;
  if (!text.startsWith(head)) return false;
  let at = head.length;
  for (const part of parts) {
    at = text.indexOf(part, at);
    if (at === -1) return false;
    at += part.length;
  }
  return text.length - tail.length >= at && text.endsWith(tail);
}
