import type { Entry, EntryPoint } from "./entry-point.js";

/** How the entry points differ from those before. */
export interface Changes {
  /** New entries. */
  readonly added: readonly EntryPoint[];
  /** Entries that are gone. */
  readonly removed: readonly EntryPoint[];
  /** Entries whose version, declaration or file has changed, as they are now. */
  readonly changed: readonly EntryPoint[];
}

export function diffEntries(
  before: readonly Entry[],
  after: readonly Entry[],
): Record<keyof Changes, Entry[]> {
  const old = new Map(before.map((entry) => [entry.id, entry]));
  const ids = new Set(after.map((entry) => entry.id));
  return {
    added: after.filter((entry) => !old.has(entry.id)),
    removed: before.filter((entry) => !ids.has(entry.id)),
    changed: after.filter(
      (entry) => old.has(entry.id) && old.get(entry.id)?.fingerprint !== entry.fingerprint,
    ),
  };
}
