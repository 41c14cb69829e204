import type { ManifestError } from "../../errors.js";
import type { Declaration } from "../../manifest/entry.js";
import { isPattern } from "../../manifest/pattern.js";
import { hasDisk } from "../../runtime/node.js";
import { noDisk } from "../../support/disk.js";
import { compareText, groupBy } from "../../support/values.js";
import type { Entry } from "../entry.js";
import { entriesOf } from "./entries.js";
import { matchPatterns, type Match } from "./patterns.js";
import { scanPackages, type PackageWalk, type ScanScope } from "./scan.js";

/** A scan, with the entry points that it found. */
export interface Scan extends PackageWalk {
  /** Every fault: manifests that could not be read at all, then bad entries. */
  readonly errors: readonly ManifestError[];
  /** Every pattern, with what it has matched. */
  readonly matches: ReadonlyMap<Declaration, readonly Match[]>;
  readonly entries: readonly Entry[];
  readonly byNamespace: ReadonlyMap<string, readonly Entry[]>;
}

const scans = new Map<string, Scan>();

/**
 * Forgets the scans that managers in this process share, so that the next discovery reads the
 * disk again. `reload()` and `watch` do this themselves.
 *
 * There is no cache on disk. It could go stale, and to check it would cost almost as much as a scan.
 */
export function clearDiscoveryCache(): void {
  scans.clear();
}

export function scanOf(scope: ScanScope): Scan {
  if (!hasDisk) throw noDisk("A scan");
  const key = JSON.stringify([scope.mode, scope.roots, scope.dirs]);
  let scan = scans.get(key);
  if (!scan) {
    const walk = scanPackages(scope);
    const hasPatterns = walk.packages.some(({ field }) => field.declarations.some(isPattern));
    const matches = hasPatterns ? matchPatterns(walk) : new Map<Declaration, Match[]>();
    walk.unread.sort((a, b) => compareText(a.error.file, b.error.file));
    const errors = [
      ...walk.unread.map(({ error }) => error),
      ...walk.packages.flatMap(({ field }) => field.errors),
    ];
    const entries = walk.packages.flatMap((scanned) => entriesOf(scanned, walk.roots, matches));
    scan = {
      ...walk,
      errors,
      matches,
      entries,
      byNamespace: groupBy(entries, (entry) => entry.namespace),
    };
    scans.set(key, scan);
  }
  return scan;
}
