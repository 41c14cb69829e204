import { versionMismatch } from "../contract/compatibility.js";
import { rememberPolyfill } from "../contract/metadata.js";
import type { Entry } from "../discovery/entry.js";
import { describeEntry } from "../entry-point.js";
import { PluginLoadError } from "../errors.js";
import { fetchExport } from "../modules/entry-loader.js";
import { rememberContent } from "../support/equal.js";
import { now, within } from "../support/time.js";
import { isTraced, LOADS, trace } from "../support/trace.js";
import { ignore } from "../support/values.js";
import { asFailure, type Candidate, type Imported } from "./candidate.js";
import type { Settings } from "./settings.js";

/** Imports side by side, and gives each candidate its export or a failure. Only an abort rejects. */
export async function importAll(
  candidates: readonly Candidate[],
  settings: Settings,
  signal?: AbortSignal,
): Promise<void> {
  const waiting = new Set(candidates);
  const importInto = async (candidate: Candidate): Promise<void> => {
    const { entry } = candidate;
    try {
      const imported = await traceLoad(entry, "import", () => importOne(entry, settings));
      if (waiting.delete(candidate)) candidate.imported = imported;
    } catch (error) {
      if (waiting.delete(candidate)) candidate.failure = asFailure(entry, error);
    }
  };
  const importEach = async (): Promise<void> => {
    const imports: Promise<void>[] = [];
    for (const candidate of waiting) {
      // A pause now and then lets data finish, so that thousands are not under way at once.
      if (imports.push(importInto(candidate)) % 500 === 0) await Promise.resolve();
    }
    await Promise.all(imports);
  };
  // They all start together, so one timer serves them all.
  await within(importEach(), { ms: settings.timeout, signal, timeout: ignore }).catch(ignore);
  for (const candidate of waiting) candidate.failure = tooSlow(candidate.entry, settings.timeout);
  waiting.clear();
  signal?.throwIfAborted();
}

async function importOne(entry: Entry, settings: Settings): Promise<Imported> {
  const mismatches = settings.contracts.map((spec) => versionMismatch(entry, spec));
  const contracts = settings.contracts.filter((_, index) => mismatches[index] === undefined);
  if (mismatches[0] && contracts.length === 0) throw mismatches[0];
  const began = now();
  rememberPolyfill();
  const plugin = await fetchExport(entry, entry.loader);
  // Only a source of the host's can offer a new value with the same content.
  if (!entry.loader.code && !entry.loader.roots) rememberContent(plugin.value);
  return { plugin, contracts, importMs: now() - began };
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
