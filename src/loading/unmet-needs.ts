import { aliasesOf, type Entry } from "../discovery/entry.js";
import type { LoadReport } from "../discovery/report.js";
import { leftOutOf, type LeftOut } from "../discovery/source.js";
import { describeEntry, type EntryPoint, type Skipped } from "../entry-point.js";
import { IncompatiblePluginError, PluginDisabled, type LongshoreError } from "../errors.js";
import { guesserOf, quote, sentence, type Guesser } from "../support/text.js";
import { messageOf } from "../support/thrown.js";
import { indexBy, isDisabled } from "../support/values.js";

/** Why a need is not met: the names that lead to the fault, and the end of a sentence about the last. */
interface Chain {
  readonly names: readonly string[];
  readonly end: string;
  readonly cause?: LongshoreError;
}

const LONGEST_CHAIN = 10;

const chains = new WeakMap<LongshoreError, Chain>();

/** The failure of an entry whose need has failed, or was skipped. */
export function failedNeed(entry: Entry, name: string, failure: LongshoreError): LongshoreError {
  const inner = chains.get(failure) ?? {
    names: [],
    end: isDisabled(failure) ? `was skipped: ${messageOf(failure)}` : `failed. ${failure.message}`,
    cause: failure,
  };
  return unmet(entry, { ...inner, names: [name, ...inner.names] }, isDisabled(failure));
}

/** The failure of an entry whose needs lead back to itself, by way of these names. */
export function circularNeed(entry: Entry, way: Iterable<string>): LongshoreError {
  const names: string[] = [];
  for (const name of way) if (names.push(name) > LONGEST_CHAIN) break;
  return unmet(entry, { names, end: 'makes a cycle. Take one of these out of "needs"' });
}

/** Returns a function that gives the failure of an entry whose need is not part of the load. */
export function explainAbsent(report: LoadReport): (entry: Entry, name: string) => LongshoreError {
  const { skipped, found, leftOut, guess } = indexOf(report);
  return (entry, name) => {
    const reason = skipped.get(name)?.[0]?.reason;
    if (reason !== undefined)
      return unmet(entry, { names: [name], end: `was skipped: ${reason}` }, true);

    const isFound = found.get(name)?.some(({ id }) => id !== entry.id);
    if (name === entry.name && !isFound) return circularNeed(entry, [name]);
    const why = leftOut.get(name)?.[0]?.why;
    const end = isFound
      ? "this manager does not load. Load both with one manager, such as a NamedExtensionManager that names both"
      : why
        ? `is ${why}`
        : `is absent.${guess(name, entry.name)} Install and enable a plugin or package of that name`;
    return unmet(entry, { names: [name], end });
  };
}

/** What a report says of each name of a plugin or a package. */
interface Index {
  readonly skipped: ReadonlyMap<string, readonly Skipped[]>;
  readonly found: ReadonlyMap<string, readonly Entry[]>;
  readonly leftOut: ReadonlyMap<string | undefined, readonly LeftOut[]>;
  readonly guess: Guesser;
}

function indexOf({ found, skipped }: LoadReport): Index {
  const namesOf = (entry: EntryPoint): string[] => [
    entry.name,
    entry.package.name,
    ...aliasesOf(entry as Entry),
  ];
  return {
    skipped: indexBy(skipped, ({ entryPoint }) => namesOf(entryPoint)),
    found: indexBy(found.entries, namesOf),
    leftOut: indexBy(leftOutOf(found), (other) =>
      other.entry ? namesOf(other.entry) : [other.name, other.package],
    ),
    guess: guesserOf(found.entries.map(({ name }) => name)),
  };
}

function unmet(entry: Entry, chain: Chain, isSkipped = false): LongshoreError {
  const { names, end, cause } = chain;
  const isCut = names.length > LONGEST_CHAIN;
  const kept = isCut ? names.toSpliced(LONGEST_CHAIN / 2, names.length - LONGEST_CHAIN - 1) : names;
  const steps = kept.map((name, index) =>
    isCut && index === LONGEST_CHAIN / 2 ? "others, one of" : `${quote(name)},`,
  );
  const text = `needs ${steps.join(" which needs ")} which ${end}`;
  const error = isSkipped
    ? new PluginDisabled(`it ${text}`)
    : new IncompatiblePluginError(`${describeEntry(entry)} ${sentence(text)}`, cause && { cause });
  chains.set(error, { ...chain, names: kept });
  return error;
}
