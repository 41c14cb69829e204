import {
  describeEntry,
  describePackage,
  label,
  type EntryPoint,
  type Skipped,
} from "../entry-point.js";
import { MultipleMatchesError, NoMatchesError } from "../errors.js";
import { didYouMean, listOf, printable, quote, sentence } from "../support/text.js";
import { claimsIn } from "./renames.js";
import type { LoadReport } from "./report.js";
import type { DiscoveryResult } from "./source.js";

/** Says why there is no plugin of a name, or none at all. `noun` is what the host calls one. */
export function noMatches(report: LoadReport, noun: string, asked?: string): NoMatchesError {
  const { namespace, found } = report;
  const name = asked === undefined ? undefined : report.currentName(asked);
  const claimants = claimsIn(found).get(name!);
  const concerns = (other: string | undefined): boolean =>
    name === undefined || (other ?? name) === name;
  const failed = report.problems.filter(({ entryPoint, error }) =>
    concerns(entryPoint?.name ?? (error as { entry?: string }).entry),
  );
  const skipped = report.skipped.filter(({ entryPoint }) => concerns(entryPoint.name));
  const lost = new Set(
    [...report.problems, ...report.skipped].map(({ entryPoint }) => entryPoint?.id),
  );
  const offered = found.entries.filter((entry) => !lost.has(entry.id) && entry.name !== name);

  const kind = `${quote(namespace)} ${noun}`;
  const headline =
    name === undefined
      ? `No ${kind} is loaded.`
      : found.entries.some((entry) => entry.name === name)
        ? `The ${kind} ${quote(name)} is not loaded.`
        : `No ${kind} is named ${quote(name)}.${didYouMean(
            name,
            offered.map((entry) => entry.name),
          )}`;
  const lines = [
    headline,
    ...(claimants
      ? [
          `Several plugins once had that name: ${listOf(claimants.map(label))}. Use one of their names.`,
        ]
      : []),
    ...failed.slice(0, 5).map(({ error }) => error.message),
    ...skipped.slice(0, 5).map(describeSkipped),
    `Available: ${listOf(offered.map(label)) || "none"}`,
    ...found.explain(name),
  ];
  return new NoMatchesError(
    [...new Set(lines)].join("\n"),
    failed[0] && { cause: failed[0].error },
  );
}

export function describeEmpty(found: DiscoveryResult, name?: string): string {
  return ["No entry points were found.", ...found.explain(name)].join("\n");
}

export function describeDeprecation(entry: EntryPoint): string {
  return `${describeEntry(entry)} is deprecated: ${sentence(printable(entry.deprecated!))}`;
}

export function describeSkipped({ entryPoint, reason }: Skipped): string {
  return `${describeEntry(entryPoint)} was skipped: ${sentence(reason)}`;
}

/** The first half of any message about a clash of names. */
export function describeClash(
  namespace: string,
  name: string,
  candidates: readonly EntryPoint[],
): string {
  const packages = listOf(candidates.map((candidate) => describePackage(candidate.package)));
  return `Several packages offer the ${quote(namespace)} plugin ${quote(name)}: ${packages}.`;
}

export function multipleMatches(
  namespace: string,
  name: string,
  candidates: readonly EntryPoint[],
): MultipleMatchesError {
  const fix = "Uninstall or deny all but one, or pass a `conflictResolver` that picks one.";
  return new MultipleMatchesError(`${describeClash(namespace, name, candidates)} ${fix}`);
}
