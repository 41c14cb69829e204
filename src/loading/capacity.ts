import type { Entry } from "../discovery/entry.js";
import type { LoadReport } from "../discovery/report.js";
import { describePackage } from "../entry-point.js";
import { PluginLoadError } from "../errors.js";
import { hasDisk } from "../runtime/node.js";
import { heapLimit } from "../support/heap.js";
import { quote } from "../support/text.js";
import { groupBy } from "../support/values.js";

/** Node keeps about 12 kB for the smallest module, and an import that is under way needs more. */
const BYTES_PER_MODULE = 24 * 1024;

/** This many modules fit any heap that Node is run with, so a smaller load needs no check. */
const ALWAYS_FITS = 1_000;

/**
 * Leaves out the packages with the most modules, until the rest fit the heap. Node would otherwise
 * abort the process, which nothing can catch.
 */
export function withinCapacity(entries: readonly Entry[], report: LoadReport): readonly Entry[] {
  if (!hasDisk) return entries;
  const modules = entries.filter(({ loader }) => loader.code);
  if (modules.length <= ALWAYS_FITS) return entries;
  const limit = Math.floor(heapLimit() / BYTES_PER_MODULE);
  const packages = [...groupBy(modules, (entry) => entry.package.dir).values()];
  const refused = new Set<Entry>();
  for (const group of packages.toSorted((a, b) => b.length - a.length)) {
    if (modules.length - refused.size <= limit) break;
    for (const entry of group) refused.add(entry);
    const message =
      `The ${group.length} ${quote(report.namespace)} plugins of ${describePackage(group[0]!.package)} are left out: ` +
      `this heap has room for ${limit} modules in one load, and ${modules.length} are asked for. ` +
      "Load them by name, or raise --max-old-space-size.";
    report.problems.push({ error: new PluginLoadError(message) });
  }
  return entries.filter((entry) => !refused.has(entry));
}
