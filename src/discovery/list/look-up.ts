import { NoMatchesError } from "../../errors.js";
import { findModule } from "../../modules/find.js";
import { isFileText, specifiersOf } from "../../modules/names.js";
import { hasDisk } from "../../runtime/node.js";
import type { Log } from "../../support/log.js";
import { guesserOf, listOf, printable, quote, sentence, type Guesser } from "../../support/text.js";
import { messageOf } from "../../support/thrown.js";
import { groupBy } from "../../support/values.js";
import type { Entry } from "../entry.js";
import { currentNamesIn, type CurrentName } from "../renames.js";
import type { DiscoveryResult, LeftOut, SourceProblem } from "../source.js";
import type { ListPlace } from "./items.js";
import { entryOf } from "./on-disk.js";

/** What some text in a list stands for: entries, or else why there are none. */
export type Outcome = Required<Pick<DiscoveryResult, "entries" | "problems" | "withheld">>;

const NOTHING: Outcome = { entries: [], problems: [], withheld: [] };

/** What a list's sources offer, sorted so that no item has to search it all. */
export interface Declared {
  readonly entries: ReadonlyMap<string, readonly Entry[]>;
  readonly problems: ReadonlyMap<string | undefined, readonly SourceProblem[]>;
  readonly withheld: ReadonlyMap<string | undefined, readonly LeftOut[]>;
  readonly entriesFrom: ReadonlyMap<string, readonly Entry[]>;
  readonly withheldFrom: ReadonlyMap<string | undefined, readonly LeftOut[]>;
  readonly currentName: CurrentName;
  readonly guess: Guesser;
}

export function declaredIn(found: DiscoveryResult, log: Log): Declared {
  const { entries, problems, withheld = [] } = found;
  return {
    entries: groupBy(entries, ({ name }) => name),
    problems: groupBy(problems, ({ about }) => about?.name),
    withheld: groupBy(withheld, ({ name }) => name),
    entriesFrom: groupBy(entries, providerOf),
    withheldFrom: groupBy(withheld, (other) => other.package),
    currentName: currentNamesIn(found, log),
    guess: guesserOf(entries.map(({ name }) => name)),
  };
}

/** Looks up the text of an item. */
export function lookUp(text: string, name: string, place: ListPlace, declared: Declared): Outcome {
  const about = { namespace: place.namespace, name };
  const subject = `The listed ${quote(place.namespace)} plugin ${quote(text)}`;
  try {
    const found = isFileText(text) ? asFile(text, place) : asName(text, place, declared);
    if (typeof found !== "string") return found;
    return {
      ...NOTHING,
      problems: [{ error: new NoMatchesError(`${subject} is not found. ${found}`), about }],
    };
  } catch (cause) {
    const error = new NoMatchesError(`${subject} cannot be found: ${sentence(messageOf(cause))}`, {
      cause,
    });
    // A manifest on the way may be half-written.
    return { ...NOTHING, problems: [{ error, about, hides: (entry) => entry.name === name }] };
  }
}

function asFile(text: string, { namespace, folders }: ListPlace): Outcome | string {
  if (!hasDisk) return "There is no disk here. Import the file, and list the plugin itself.";
  const { found, tried } = findModule(text, folders);
  return found
    ? { ...NOTHING, entries: [entryOf(found, namespace, text)] }
    : `Tried ${tried.join(" and ")}. Correct the path, or the list's \`root\`.`;
}

function asName(text: string, place: ListPlace, declared: Declared): Outcome | string {
  const specifiers = specifiersOf(text, place.prefix);
  // A package of the same name must not stand in for an entry that is denied or faulty.
  const named = {
    entries: declared.entries.get(text) ?? [],
    problems: declared.problems.get(text) ?? [],
    withheld: declared.withheld.get(text) ?? [],
  };
  const meant = named.entries.filter((entry) => providerOf(entry) === specifiers[0]);
  if (meant.length > 0) return { ...NOTHING, entries: meant };
  if (Object.values(named).some(({ length }) => length > 0)) return named;

  const tried: string[] = [];
  for (const specifier of specifiers) {
    // Where a package has one entry, that says better than its main export what the plugin is.
    const entries = declared.entriesFrom.get(specifier) ?? [];
    if (entries.length === 1) return { ...NOTHING, entries };
    const withheld = declared.withheldFrom.get(specifier) ?? [];
    if (withheld.length > 0) return { ...NOTHING, withheld };
    if (!hasDisk) continue;
    // A package that lacks the subpath gets an entry too, whose load then says what is wrong.
    const { lacking, found = lacking, tried: misses } = findModule(specifier, place.folders);
    if (found) return { ...NOTHING, entries: [entryOf(found, place.namespace, specifier)] };
    tried.push(...misses);
  }
  const guess = declared.guess(text);
  const where =
    tried.length > 0
      ? `, then ${tried.join(" and ")} from ${printable(place.folders.join(" and "))}`
      : "";
  const fix = hasDisk
    ? 'Install it, correct the name or the list\'s `root`, or start the path of a file with "./".'
    : "With no disk, a list can name only what its `sources` offer.";
  return `Tried an entry point of that name${where}.${guess} ${fix}${unreadIn(declared)}`;
}

/** The list does not report faults in other packages, but one of them may be why a name is unknown. */
function unreadIn({ problems }: Declared): string {
  const names = new Set(
    problems.get(undefined)?.flatMap(({ about }) => about?.package?.name ?? []),
  );
  if (names.size === 0) return "";
  return ` It may be in a package whose manifest has a fault: ${listOf([...names].map(quote), 5)}.`;
}

/** The package, or part of one, that an entry's code is in. */
function providerOf({ module, package: from }: Entry): string {
  return module === undefined || /^[.#]/.test(module) ? from.name : module;
}
