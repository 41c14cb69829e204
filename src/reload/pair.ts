import { baseIdOf, formerNamesOf, type Entry } from "../discovery/entry.js";
import {
  inPlaceOf,
  isUnchanged,
  looksUnchanged,
  mayBeAnotherItem,
  REVISION_TESTS,
  takePairs,
} from "../discovery/identity.js";
import { hasOldCode, importAll, warnOfOldCode } from "../loading/import.js";
import {
  isRunning,
  isStopped,
  type Plugin,
  type Running,
  type Standby,
  type Stopped,
  type Waiting,
} from "../loading/plugin.js";
import type { Settings } from "../loading/settings.js";
import type { LoadRun, Steps } from "../loading/steps.js";
import { lacksRequirement } from "../modules/requirements.js";
import { needsNewProcess } from "../modules/restart.js";
import { isSameValue } from "../support/equal.js";
import { groupBy } from "../support/values.js";

/** An entry of a reload, and the running plugin that it may fall back on. */
export interface Pair {
  /** If the entry and its export are unchanged, it has the old plugin's own `imported`. */
  readonly plugin: Waiting | Stopped;
  readonly last?: Running | undefined;
}

type Old = Running | Standby;

/** Imports the entries that are new, and finds the old plugin that each of the others stands for. */
export function* pairUp(
  before: readonly Plugin[],
  entries: readonly Entry[],
  settings: Settings,
  run: LoadRun,
): Steps<{ pairs: Pair[]; needsRestart: Entry[] }> {
  // Requirements are about other packages, which may have changed although the plugin has not.
  const olds = new Set(
    before.filter((old): old is Old => !isStopped(old) && isStillCompatible(old)),
  );
  const pairs = new Map<Entry, Pair>();
  const carryOver = (old: Old, entry: Entry, runsAs = entry): void => {
    const plugin = { state: "waiting", entry: runsAs, imported: old.inputs.imported } as const;
    pairs.set(entry, { plugin, last: fallbackOf(old, runsAs) });
  };

  const unknown = new Set(entries.map((entry) => ({ entry })));
  for (const [old, { entry }] of takePairs(olds, unknown, (a, b) => isUnchanged(a.entry, b.entry)))
    carryOver(old, entry);
  // Node cannot unload a module, so a plugin whose code has changed goes on as it was declared.
  const upgraded = new Set<Entry>();
  for (const test of REVISION_TESTS)
    for (const [old, { entry }] of takePairs(
      olds,
      unknown,
      (a, b) => isRunning(a) && test(a.entry, b.entry),
      (entry) => [entry.name, ...formerNamesOf(entry)],
    )) {
      carryOver(old, entry, inPlaceOf(old.entry, entry));
      upgraded.add(entry);
    }
  const needsRestart = new Set(entries.filter((entry) => upgraded.has(entry) || hasOldCode(entry)));
  warnOfOldCode([...needsRestart], settings.log);

  // The remaining entries can be paired only by comparing their exports, so they are imported first.
  const rest = Array.from(unknown, ({ entry }) => entry);
  const imported = new Set(yield* importAll(rest, settings, run));
  for (const plugin of imported)
    if (plugin.state === "failed" && needsNewProcess(plugin.error)) needsRestart.add(plugin.entry);
  const isSame = (a: Old, b: Plugin): boolean =>
    hasSameExport(a, b) && looksUnchanged(a.entry, b.entry);
  for (const [old, { entry }] of takePairs(olds, imported, isSame)) carryOver(old, entry);
  const rivals = groupBy([...olds, ...imported], ({ entry }) => baseIdOf(entry));
  const isOnlyOne = (_: Old, { state, entry }: Plugin): boolean =>
    state === "failed" && rivals.get(baseIdOf(entry))!.length === 2;
  for (const test of [hasSameExport, isOnlyOne])
    for (const [old, plugin] of takePairs(olds, imported, test))
      pairs.set(plugin.entry, { plugin, last: fallbackOf(old, plugin.entry) });
  for (const plugin of imported) pairs.set(plugin.entry, { plugin });

  return { pairs: entries.map((entry) => pairs.get(entry)!), needsRestart: [...needsRestart] };
}

/** Another export is another plugin. The export of an isolated plugin never reaches this process. */
function hasSameExport(old: Old, plugin: Plugin): boolean {
  return (
    plugin.state === "waiting" &&
    isSameValue(old.inputs.imported.plugin.value, plugin.imported.plugin.value)
  );
}

/**
 * The old plugin, if a failed start may go back to it. That needs the same `needs`, because the order of
 * starts follows the new ones.
 */
function fallbackOf(old: Old, entry: Entry): Running | undefined {
  const isUsable = isSameValue(old.entry.needs, entry.needs) && !mayBeAnotherItem(old.entry, entry);
  return isUsable && isRunning(old) ? old : undefined;
}

function isStillCompatible({ entry }: Plugin): boolean {
  return !lacksRequirement(entry, entry.loader.environment);
}
