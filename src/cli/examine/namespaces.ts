import { isTypoFor } from "../../contract/optional.js";
import type { Entry } from "../../discovery/entry.js";
import { CONTRACTS } from "../../loading/by-contract.js";
import { quote } from "../../support/text.js";
import { finding, type Finding } from "../findings.js";
import { VALIDATORS } from "./validators.js";

/** A warning for each namespace of a package's own entries that looks like a typo for one that has a contract. */
export function misspeltNamespaces(own: readonly Entry[], all: readonly Entry[]): Finding[] {
  const published = all.flatMap(({ namespace, name }) => (namespace === CONTRACTS ? name : []));
  const meant = [...new Set([...published, CONTRACTS, VALIDATORS])];
  // A namespace that another package uses is a real one, however it is spelt.
  const owned = new Set(own.map(({ id }) => id));
  const real = new Set([
    ...meant,
    ...all.flatMap(({ id, namespace }) => (owned.has(id) ? [] : namespace)),
  ]);
  return [...new Set(own.map(({ namespace }) => namespace))].flatMap((namespace) => {
    const guess = real.has(namespace)
      ? undefined
      : meant.find((other) => isTypoFor(namespace, other));
    if (guess === undefined) return [];
    const message = `No contract has the namespace ${quote(namespace)}, so a host may never find its plugins. Did you mean ${quote(guess)}?`;
    return finding("warning", "namespace", message);
  });
}
