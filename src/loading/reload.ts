import { fingerprintOf } from "../discovery/changes.js";
import { reasonToSkip, type Entry } from "../discovery/entry.js";
import { clearDiscoveryCache } from "../discovery/sources/package.js";
import { describeEntry, type EntryPoint } from "../entry-point.js";
import { isStale } from "../modules/revisions.js";
import type { LoadContext } from "./context.js";
import type { AnyExtension } from "./extension.js";
import { loadSnapshot, type LoadRequest } from "./load.js";
import type { Snapshot } from "./snapshot.js";

/** What a reload did. */
export interface ReloadResult {
  /** Plugins that are loaded now and were not before. */
  readonly added: readonly EntryPoint[];
  /** Plugins that are gone, and have been disposed. */
  readonly removed: readonly EntryPoint[];
  /** Plugins whose code changed on disk. The old code runs until the process restarts. */
  readonly needsRestart: readonly EntryPoint[];
}

/** Loads again, and keeps the extensions whose entries have not changed. It disposes none of them. */
export async function reloadSnapshot(
  context: LoadContext,
  old: Snapshot,
  request: LoadRequest,
): Promise<{ next: Snapshot; needsRestart: Entry[] }> {
  clearDiscoveryCache();
  const running = new Map(old.extensions.map((extension) => [extension.entryPoint.id, extension]));
  const needsRestart: Entry[] = [];
  const keep = (entry: Entry): AnyExtension | undefined => {
    if (reasonToSkip(entry) !== undefined) return undefined;
    const extension = running.get(entry.id);
    const before = extension?.entryPoint as Entry | undefined;
    const { code } = entry.loader;
    const upgraded =
      before?.loader.code && code && JSON.stringify(before.loader.code) !== JSON.stringify(code);
    if (upgraded || (code && isStale(code))) needsRestart.push(entry);
    const same = before && fingerprintOf(before) === fingerprintOf(entry);
    return upgraded || same ? extension : undefined;
  };
  const next = await loadSnapshot(context, { ...request, keep });
  for (const entry of needsRestart) {
    context.settings.log.warn(
      `${describeEntry(entry)} has changed on disk. Restart the process to run the new code.`,
    );
  }
  return { next, needsRestart };
}
