import { toEntry } from "../discovery/create.js";
import { beginReport } from "../discovery/report.js";
import { groupBy } from "../support/values.js";
import { askResolver } from "./conflicts.js";
import type { LoadContext } from "./context.js";
import type { AnyExtension } from "./extension.js";
import { inCallOrder } from "./select.js";
import { createSnapshot, type Snapshot } from "./snapshot.js";

/** A snapshot of given extensions, for a test instance. They are put in order, and nothing else. */
export function snapshotOf(given: readonly AnyExtension[], context: LoadContext): Snapshot {
  // A copy for each, since one entry point may be given twice.
  const candidateOf = new Map(
    given.map((extension) => {
      const entry = toEntry(extension.entryPoint).with({});
      return [entry, { entry, extension }];
    }),
  );
  const entries = [...candidateOf.keys()];
  const explain = (): string[] => ["This is a test instance."];
  const report = beginReport(context.settings.namespace, { entries, problems: [], explain });
  const { ordered, cycles } = inCallOrder(entries, context.policy);
  for (const error of cycles) report.problems.push({ error });
  const candidates = ordered.map((entry) => candidateOf.get(entry)!);
  const byName = groupBy(
    candidates.map(({ extension }) => extension),
    ({ name }) => name,
  );
  const winners = [...byName.values()].map((group) => askResolver(group, context));
  const timings = { discoverMs: 0, importMs: 0, invokeMs: 0, totalMs: 0 };
  return createSnapshot(report, { called: candidates, started: candidates }, winners, timings);
}
