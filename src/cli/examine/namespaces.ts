import { isTypoFor } from "../../contract/optional.js";
import type { Entry } from "../../discovery/entry.js";
import { CONTRACTS } from "../../loading/by-contract.js";
import { quote } from "../../support/text.js";
import { finding, type Finding } from "../findings.js";
import { VALIDATORS } from "./validators.js";

/**
 * A warning for each namespace of a package's own entries that looks like a mistake for one that has a
 * contract. `own` has the namespace of the contract that each entry's plugin extends, if it extends one.
 */
export function misspeltNamespaces(
  own: ReadonlyMap<Entry, string | undefined>,
  all: readonly Entry[],
): Finding[] {
  const published = all.flatMap(({ namespace, name }) => (namespace === CONTRACTS ? name : []));
  const meant = [...new Set([...published, CONTRACTS, VALIDATORS])];
  // A namespace that another package uses is a real one, however it is spelt.
  const owned = new Set([...own.keys()].map(({ id }) => id));
  const real = new Set([
    ...meant,
    ...all.flatMap(({ id, namespace }) => (owned.has(id) ? [] : namespace)),
  ]);
  const guesses = new Map<string, string>();
  for (const [{ namespace }, extended] of own) {
    const guess = extended ?? meant.find((other) => isTypoFor(namespace, other));
    if (guess !== undefined && guess !== namespace && !real.has(namespace))
      guesses.set(namespace, guess);
  }
  return [...guesses].map(([namespace, guess]) => {
    const message = `No contract has the namespace ${quote(namespace)}, so a host may never find its plugins. Did you mean ${quote(guess)}?`;
    return finding("warning", "namespace", message);
  });
}
