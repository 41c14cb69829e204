import type { Entry } from "../discovery/entry.js";
import type { LoadReport } from "../discovery/report.js";
import { leftOutOf } from "../discovery/source.js";
import { describeEntry, type EntryPoint } from "../entry-point.js";
import { IncompatiblePluginError, PluginDisabled, type LongshoreError } from "../errors.js";
import { didYouMean, messageOf, quote, sentence } from "../support/text.js";
import { isDisabled } from "../support/values.js";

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

/** The failure of an entry whose needs lead back to itself. */
export function circularNeed(entry: Entry, names: readonly string[]): LongshoreError {
  return unmet(entry, { names, end: 'makes a cycle. Take one of these out of "needs"' });
}

/** The failure of an entry that needs something that is not part of the load. */
export function absentNeed(
  entry: Entry,
  name: string,
  { found, skipped }: LoadReport,
): LongshoreError {
  const isMeant = (other: EntryPoint): boolean =>
    other.id !== entry.id && (other.name === name || other.package.name === name);
  const reason = skipped.find(({ entryPoint }) => isMeant(entryPoint))?.reason;
  if (reason !== undefined)
    return unmet(entry, { names: [name], end: `was skipped: ${reason}` }, true);

  if (name === entry.name && !found.entries.some(isMeant)) return circularNeed(entry, [name]);
  const leftOut = leftOutOf(found).find((other) => other.name === name || other.package === name);
  const guess = didYouMean(
    name,
    found.entries.filter(({ id }) => id !== entry.id).map((other) => other.name),
  );
  const end = found.entries.some(isMeant)
    ? "this manager does not load. Load both with one manager, such as a NamedExtensionManager that names both"
    : leftOut
      ? `is ${leftOut.why}`
      : `is absent.${guess} Install and enable a plugin or package of that name`;
  return unmet(entry, { names: [name], end });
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
