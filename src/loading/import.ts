import { versionMismatch } from "../contract/compatibility.js";
import type { ContractSpec } from "../contract/contract.js";
import { describeEntry, type Entry } from "../discovery/entry-point.js";
import { PluginDisabled, PluginLoadError } from "../errors.js";
import type { Box } from "../support/box.js";
import { now, within } from "../support/time.js";
import { isTraced, LOADS, trace } from "../support/trace.js";
import type { Settings } from "./options.js";

/** A plugin that has been imported, and the contracts whose version it accepts. */
export interface Imported {
  readonly plugin: Box;
  readonly contracts: readonly ContractSpec[];
  readonly importMs: number;
}

export type ImportResult = Imported | { readonly error: unknown };

/** Imports side by side. Each entry gets a result, and only an abort rejects. */
export async function importAll(
  entries: readonly Entry[],
  settings: Settings,
  signal: AbortSignal | undefined,
): Promise<Map<Entry, ImportResult>> {
  const results = new Map<Entry, ImportResult>();
  const imports = entries.map((entry) =>
    traceLoad(entry, "import", () => importOne(entry, settings)).then(
      (imported) => results.set(entry, imported),
      (error: unknown) => results.set(entry, { error }),
    ),
  );
  try {
    // They all start together, so one timer serves them all.
    await within(Promise.all(imports), { ms: settings.timeout, signal, timeout: () => undefined });
  } catch {
    signal?.throwIfAborted();
  }
  return new Map(
    entries.map((entry) => [
      entry,
      results.get(entry) ?? { error: tooSlow(entry, settings.timeout) },
    ]),
  );
}

async function importOne(entry: Entry, settings: Settings): Promise<Imported> {
  const { exclusion } = entry;
  if (exclusion !== undefined) throw new PluginDisabled(exclusion);
  const mismatches = settings.contracts.map((spec) => versionMismatch(entry, spec));
  const contracts = settings.contracts.filter((_, index) => mismatches[index] === undefined);
  if (mismatches[0] && contracts.length === 0) throw mismatches[0];
  const started = now();
  const plugin = await entry.fetch();
  return { plugin, contracts, importMs: now() - started };
}

function tooSlow(entry: Entry, ms: number): PluginLoadError {
  return new PluginLoadError(
    `${describeEntry(entry)} timed out: its import took more than ${ms} ms. Look for a top-level await that never ends, ` +
      "or an import of the very module that is waiting for this load. If it is only slow, raise `loadTimeout`.",
  );
}

/** Publishes a stage of a plugin's load on the `longshore.load` tracing channel. */
export function traceLoad<T>(
  entryPoint: Entry,
  stage: "import" | "start",
  work: () => Promise<T>,
): Promise<T> {
  if (!isTraced(LOADS)) return work();
  let result: T;
  // The result is Longshore's own bookkeeping, which subscribers should not come to rely on.
  return trace(LOADS, { entryPoint, stage }, async () => void (result = await work())).then(
    () => result,
  );
}
