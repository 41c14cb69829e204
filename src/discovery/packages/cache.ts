import { hasDisk } from "../../runtime/node.js";
import { noDisk } from "../../support/disk.js";
import { groupBy } from "../../support/values.js";
import type { Entry } from "../entry.js";
import { entriesOf } from "./entries.js";
import { scanPackages, type PackageWalk, type ScanScope } from "./scan.js";

/** A scan, with the entry points that it found. */
export interface Scan extends PackageWalk {
  readonly entries: readonly Entry[];
  readonly byNamespace: ReadonlyMap<string, readonly Entry[]>;
}

const scans = new Map<string, Scan>();

/**
 * Forgets the scans that managers in this process share, so that the next discovery reads the
 * disk again. `reload()` and `watch` do this themselves.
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
    const entries = walk.packages.flatMap((scanned) => entriesOf(scanned, walk.roots));
    scan = { ...walk, entries, byNamespace: groupBy(entries, (entry) => entry.namespace) };
    scans.set(key, scan);
  }
  return scan;
}
