import { toEntry } from "../discovery/create.js";
import { beginReport } from "../discovery/report.js";
import { groupBy } from "../support/values.js";
import { chooseAmong } from "./conflicts.js";
import type { LoadContext } from "./context.js";
import type { AnyExtension } from "./extension.js";
import { inCallOrder } from "./order.js";
import type { Running } from "./plugin.js";
import { createSnapshot, type Snapshot } from "./snapshot.js";

/** A snapshot of given extensions, for a test instance. They are put in order, and nothing else. */
export function snapshotOf(given: readonly AnyExtension[], context: LoadContext): Snapshot {
  const all = given.map((extension): Running => {
    context.instances.adopt(extension.obj, extension.entryPoint);
    context.instances.putToUse(extension.obj);
    // A copy for each, since one entry point may be given twice.
    const entry = toEntry(extension.entryPoint).with({});
    const imported = { plugin: { value: extension.plugin }, contracts: [], importMs: 0 };
    return {
      state: "running",
      entry,
      inputs: { imported, config: undefined, needs: {} },
      extension,
    };
  });
  const byEntry = new Map(all.map((plugin) => [plugin.entry, plugin]));
  const entries = [...byEntry.keys()];
  const explain = (): string[] => ["This is a test instance."];
  const report = beginReport(
    context.settings.namespace,
    { entries, problems: [], explain },
    context.policy.names,
    context.settings.log,
  );
  const { ordered, cycles } = inCallOrder(entries, { ...context.policy, names: report.names });
  for (const error of cycles) report.problems.push({ error });
  const plugins = ordered.map((entry) => byEntry.get(entry)!);
  const byName = groupBy(plugins, ({ extension }) => extension.name);
  const winners = [...byName.values()].flatMap((rivals) => chooseAmong(rivals, context));
  const timings = { discoverMs: 0, importMs: 0, invokeMs: 0, totalMs: 0 };
  return createSnapshot({ plugins, started: plugins, winners }, report, timings);
}
