import { NoMatchesError } from "../../errors.js";
import { hasDisk } from "../../runtime/node.js";
import { noDisk } from "../../support/disk.js";
import { didYouMean, messageOf, printable, quote, sentence } from "../../support/text.js";
import { isList } from "../../support/values.js";
import { createEntry } from "../create.js";
import type { Entry } from "../entry.js";
import type { DiscoveryResult, LeftOut, SourceProblem } from "../source.js";
import type { ReadList } from "./items.js";
import { isFileText, lookUpFile, lookUpPackage, type ListPlace } from "./on-disk.js";

/** Finds the entries for the items of a list. `discover` asks the list's sources, if any item needs them. */
export function resolveList(
  { items, errors, off }: ReadList,
  place: ListPlace,
  discover: () => DiscoveryResult,
): DiscoveryResult {
  const { namespace } = place;
  const needsSources = items.some(
    ({ plugin }) => typeof plugin === "string" && !isFileText(plugin),
  );
  const declared = needsSources ? discover() : undefined;
  const entries: Entry[] = [];
  const problems: SourceProblem[] = errors.map((error) => ({ error }));
  const withheld: LeftOut[] = off.map((name) => ({
    name,
    package: undefined,
    why: "turned off in the list of plugins. Turn it on to use it",
  }));
  // Faults in entries that nobody has listed do not concern this list.
  problems.push(...(declared?.problems.filter(({ about }) => about?.name === undefined) ?? []));

  for (const item of items) {
    const { plugin, name, listed } = item;
    const add = (entry: Entry): void =>
      void entries.push(entry.with({ id: undefined, name, item: listed }));
    if (typeof plugin !== "string") {
      add(createEntry({ namespace, name }, { data: plugin, fetch: () => ({ value: plugin }) }));
      continue;
    }
    // A package of the same name must not stand in for an entry that is denied or faulty.
    const from = isFileText(plugin) ? undefined : declared;
    const named = from?.entries.filter((entry) => entry.name === plugin) ?? [];
    const faulty = from?.problems.filter(({ about }) => about?.name === plugin) ?? [];
    const denied = from?.withheld?.filter((other) => other.name === plugin) ?? [];
    named.forEach(add);
    problems.push(...faulty.filter((problem) => !problems.includes(problem)));
    withheld.push(...denied.map((other) => ({ ...other, name })));
    if (named.length + faulty.length + denied.length > 0) continue;

    const about = { namespace, name };
    try {
      if (!hasDisk) throw noDisk("Looking for a file or a package");
      const found = from ? lookUpPackage(plugin, place) : lookUpFile(plugin, place);
      if (isList(found)) problems.push({ error: notFound(plugin, found, place, from), about });
      else add(found);
    } catch (cause) {
      const message = `The listed ${quote(namespace)} plugin ${quote(plugin)} cannot be found: ${sentence(messageOf(cause))}`;
      // A manifest on the way may be half-written.
      problems.push({
        error: new NoMatchesError(message, { cause }),
        about,
        hides: (entry) => entry.name === name,
      });
    }
  }

  const explain = (name: string | undefined): string[] => [
    ...withheld
      .filter((other) => other.name === (name ?? other.name))
      .slice(0, 5)
      .map((other) => `${quote(other.name!)} is ${sentence(other.why)}`),
    items.length > 0
      ? "Searched a list of plugins. Only those on it are loaded."
      : "The list of plugins is empty.",
  ];
  return { entries, problems, withheld, explain };
}

function notFound(
  text: string,
  tried: readonly string[],
  { namespace, folders }: ListPlace,
  declared: DiscoveryResult | undefined,
): NoMatchesError {
  const subject = `The listed ${quote(namespace)} plugin ${quote(text)} is not found.`;
  if (!declared)
    return new NoMatchesError(`${subject} Tried ${tried.join(", ")}. Correct the path.`);
  const guess = didYouMean(
    text,
    declared.entries.map(({ name }) => name),
  );
  const where =
    tried.length > 0
      ? `, then ${tried.join(" and ")} from ${printable(folders.join(" and "))}`
      : "";
  return new NoMatchesError(
    `${subject}${guess} Tried an entry point of that name${where}. Install it, correct the name, or start the path of a file with "./".`,
  );
}
