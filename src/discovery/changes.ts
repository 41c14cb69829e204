import type { EntryPoint } from "../entry-point.js";
import type { Entry } from "./entry.js";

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
      (entry) => old.has(entry.id) && fingerprintOf(old.get(entry.id)!) !== fingerprintOf(entry),
    ),
  };
}

/** Equal for two discoveries of an entry exactly when nothing about it has changed. */
export function fingerprintOf({ fields, loader }: Entry): string {
  const parts = [fields.target, fields.details, fields.package, loader.code, loader.data];
  return JSON.stringify(parts, (_key, value: unknown) =>
    typeof value === "bigint" ? `${value}` : value,
  );
}
