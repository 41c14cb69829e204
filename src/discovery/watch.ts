import type { LongshoreError } from "../errors.js";
import { now } from "../runtime/node.js";
import { toTimeLimit } from "../support/duration.js";
import type { Given } from "../support/given.js";
import { createLog, quiet } from "../support/log.js";
import { expectFunction, expectName, valueOf } from "../support/options.js";
import { messageOf } from "../support/thrown.js";
import { after } from "../support/time.js";
import { diffEntries, type Changes } from "./changes.js";
import { checkQuery, createDiscovery, type EntryPointQuery } from "./discover.js";
import type { Entry } from "./entry.js";
import { looksUnchanged } from "./identity.js";
import { matchesPattern } from "./matcher.js";
import { clearDiscoveryCache } from "./packages/cache.js";
import { footprint, isBeingInstalled } from "./packages/progress.js";
import { entriesNamed } from "./renames.js";

/** The options of {@link watch}. The `namespace` may end in `.*`. */
export interface WatchOptions extends EntryPointQuery {
  /** The time between looks, 500 ms by default. A change must look the same twice running. */
  readonly interval?: number | undefined;
}

/** A running {@link watch}. It keeps the process alive until it is closed. */
export interface Watcher extends Disposable {
  /** Stops watching. */
  close(): void;
}

/** A busy installer may pause between two files, so a package must stay unchanged for this long. */
const QUIET_MS = 1_000;

/** After this long, a package that still looks half-written is taken to be broken, and reported. */
const PATIENCE_MS = 60_000;

/**
 * Reports entry points as packages are installed, upgraded and removed. It polls, which works for
 * every source and file system, and it waits for an async listener before it looks again.
 *
 * It waits up to a minute for an install to finish. The package must be unchanged for a second, its
 * targets and dependencies must exist, and npm must have removed the old release. It never calls the
 * function of a `load` or `lazy` plugin.
 *
 * @example
 * ```ts
 * const watcher = watch({ namespace: "metering.*" }, () => manager.reload());
 * ```
 */
export function watch(
  options: Given<WatchOptions, "name">,
  listener: (changes: Changes) => unknown,
): Watcher {
  const { namespace } = options;
  expectFunction("listener", listener);
  const interval = toTimeLimit("interval", options.interval) ?? 500;
  if (namespace !== undefined) expectName("namespace", namespace);
  const log = createLog(options.logger);
  checkQuery("watch", options, log);
  const discover = createDiscovery(options, quiet(log));
  const look = (): { entries: Entry[]; faults: string[]; mistakes: string[] } => {
    const name = valueOf("name", options.name);
    const { entries, problems } = discover(namespace?.includes("*") ? undefined : namespace);
    return {
      entries: entriesNamed(entries, name, log).filter((entry) =>
        matchesPattern(namespace ?? "*", entry.namespace),
      ),
      faults: problems.flatMap(({ error }) => (isMistakeInList(error) ? [] : error.message)),
      mistakes: problems.flatMap(({ error }) => (isMistakeInList(error) ? error.message : [])),
    };
  };

  clearDiscoveryCache();
  let reported = look();
  let last = reported;
  let pending: { signature: string; since: number } | undefined;
  let closed = false;

  const poll = async (): Promise<void> => {
    clearDiscoveryCache();
    const current = look();
    const changes = diffEntries(reported.entries, current.entries);
    if (changes.changed.length > 0) {
      // Some sources make a new value at every look, which is no change to report.
      const remade = new Set(diffEntries(look().entries, current.entries).changed);
      changes.changed = changes.changed.filter((entry) => !remade.has(entry));
      const moved = diffEntries(last.entries, current.entries).changed;
      if (moved.some((entry) => !remade.has(entry))) pending = undefined;
    }
    const present = [...changes.added, ...changes.changed];
    const isSame = present.length + changes.removed.length === 0;
    if (isSame) {
      // No reload will follow, so nobody else would mention these.
      const lasting = current.mistakes.filter((mistake) => last.mistakes.includes(mistake));
      for (const mistake of lasting) if (!reported.mistakes.includes(mistake)) log.warn(mistake);
      reported = { ...reported, mistakes: lasting };
    }
    last = current;
    if (isSame) return (pending = undefined);

    // A change in a list is no work of an installer's.
    const known = new Map(reported.entries.map((entry) => [entry.id, entry]));
    const written = present.filter(
      (entry) => !known.has(entry.id) || !looksUnchanged(known.get(entry.id)!, entry),
    );
    const footprints = [
      ...new Map(written.map((entry) => [entry.package.dir, entry])).values(),
    ].map(footprint);
    const ids = [changes.removed, present].map((entries) => entries.map(({ id }) => id));
    const signature = JSON.stringify([ids, footprints]);
    if (pending?.signature !== signature) return void (pending = { signature, since: now() });
    const unfinished =
      (footprints.some(Boolean) && now() - pending.since < QUIET_MS) ||
      // A manifest that has just stopped parsing is most likely half-written.
      (changes.removed.length > 0 &&
        current.faults.some((fault) => !reported.faults.includes(fault))) ||
      written.some((entry) => isBeingInstalled(entry, true)) ||
      changes.removed.some((entry) => isBeingInstalled(entry, false));
    if (unfinished && now() - pending.since < PATIENCE_MS) return;

    [reported, pending] = [current, undefined];
    await listener(changes);
  };
  const cycle = (): void => {
    void poll()
      .catch((error: unknown) =>
        log.error(`Watching for plugins failed, and goes on: ${messageOf(error)}`),
      )
      .then(() => closed || (cancel = after(interval, cycle)));
  };
  let cancel = after(interval, cycle);
  const close = (): void => {
    closed = true;
    cancel();
  };
  return { close, [Symbol.dispose]: close };
}

function isMistakeInList({ code }: LongshoreError): boolean {
  return code === "LONGSHORE_CONFIG" || code === "LONGSHORE_NO_MATCHES";
}
