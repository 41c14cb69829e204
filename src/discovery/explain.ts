import { MultipleMatchesError, NoMatchesError } from "../errors.js";
import { didYouMean, listOf, quote, sentence } from "../support/text.js";
import { describe, describePackage, label, type EntryPoint, type Problem } from "./entry-point.js";
import type { Survey } from "./source.js";

/** A plugin that was left out on purpose. */
export interface Skipped {
  /** Which one. */
  readonly entryPoint: EntryPoint;
  /** Why: it disabled itself, failed a `check`, was denied, or is for another platform. */
  readonly reason: string;
}

/** All that is known about a search that came up short. */
export interface Search {
  readonly namespace: string;
  readonly survey: Survey;
  readonly problems: readonly Problem[];
  readonly skipped: readonly Skipped[];
}

/** Says why there is no plugin of a name, or none at all. `noun` is what the host calls one. */
export function noMatches(search: Search, noun: string, name?: string): NoMatchesError {
  const { namespace, survey } = search;
  const concerns = (other: string | undefined): boolean =>
    name === undefined || (other ?? name) === name;
  const failed = search.problems.filter(({ entryPoint, error }) =>
    concerns(entryPoint?.name ?? (error as { entry?: string }).entry),
  );
  const skipped = search.skipped.filter(({ entryPoint }) => concerns(entryPoint.name));
  const lost = new Set([...search.problems, ...search.skipped].map(({ entryPoint }) => entryPoint));
  const offered = survey.entries.filter((entry) => !lost.has(entry) && entry.name !== name);

  const kind = `${quote(namespace)} ${noun}`;
  const headline =
    name === undefined
      ? `No ${kind} is loaded.`
      : survey.entries.some((entry) => entry.name === name)
        ? `The ${kind} ${quote(name)} is not loaded.`
        : `No ${kind} is named ${quote(name)}.${didYouMean(
            name,
            offered.map((entry) => entry.name),
          )}`;
  const lines = [
    headline,
    ...failed.slice(0, 5).map(({ error }) => error.message),
    ...skipped.slice(0, 5).map(describeSkipped),
    `Available: ${listOf(offered.map(label)) || "none"}`,
    ...survey.explain(name),
  ];
  return new NoMatchesError(
    [...new Set(lines)].join("\n"),
    failed[0] && { cause: failed[0].error },
  );
}

export function describeEmpty(survey: Survey, name?: string): string {
  return ["No entry points were found.", ...survey.explain(name)].join("\n");
}

export function describeSkipped({ entryPoint, reason }: Skipped): string {
  return `${describe(entryPoint)} was skipped: ${sentence(reason)}`;
}

/** The first half of any message about a clash of names. */
export function describeClash(
  namespace: string,
  name: string,
  rivals: readonly EntryPoint[],
): string {
  const packages = listOf(rivals.map((rival) => describePackage(rival.package)));
  return `Several packages offer the ${quote(namespace)} plugin ${quote(name)}: ${packages}.`;
}

export function multipleMatches(
  namespace: string,
  name: string,
  rivals: readonly EntryPoint[],
): MultipleMatchesError {
  const mend = "Uninstall or deny all but one, or pass a `conflictResolver` that picks one.";
  return new MultipleMatchesError(`${describeClash(namespace, name, rivals)} ${mend}`);
}
