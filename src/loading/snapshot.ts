import { problemOf } from "../discovery/entry.js";
import type { LoadReport } from "../discovery/report.js";
import type { LongshoreError } from "../errors.js";
import { now } from "../runtime/node.js";
import { messageOf } from "../support/thrown.js";
import type { AnyExtension } from "./extension.js";
import { isRunning, type Plugin } from "./plugin.js";

/** What the last load or reload took, in milliseconds. */
export interface ManagerTimings {
  /** Finding the entry points. */
  readonly discoverMs: number;
  /** Importing them all. */
  readonly importMs: number;
  /** Constructing and initialising them, in turn. */
  readonly invokeMs: number;
  /** From start to end. */
  readonly totalMs: number;
}

/** The plugins of a load, when each has had its turn. */
export interface Outcome {
  /** In the order of calls. */
  readonly plugins: readonly Plugin[];
  /** The same plugins in the order of their turns. They are disposed in reverse. */
  readonly started: readonly Plugin[];
  /**
   * For each name, the plugin that the name stands for. If no plugin of that name runs, this is one that
   * has failed or was skipped.
   */
  readonly winners: readonly Plugin[];
}

/** The result of a load, as a manager uses it. It never changes. */
export interface Snapshot extends LoadReport, Outcome {
  readonly extensions: readonly AnyExtension[];
  readonly byName: ReadonlyMap<string, AnyExtension>;
  readonly timings: ManagerTimings;
  /** What was known before any plugin was imported. */
  readonly report: LoadReport;
  /** Plugins that are out of service for a moment, each with the error that a call to it gets. */
  readonly withdrawn?: ReadonlyMap<AnyExtension, LongshoreError>;
  /** The extensions and those that are withdrawn, in the order of calls. */
  readonly withWithdrawn?: readonly AnyExtension[];
}

/** The extensions that a call to all of them goes to. */
export function toCallIn({ extensions, withWithdrawn }: Snapshot): readonly AnyExtension[] {
  return withWithdrawn ?? extensions;
}

/** The extension that a name stands for, if one is loaded. The name may be a former one. */
export function extensionNamed(
  { byName, currentName }: Snapshot,
  name: string,
): AnyExtension | undefined {
  return byName.get(name) ?? byName.get(currentName(name));
}

export function createSnapshot(
  outcome: Outcome,
  report: LoadReport,
  timings: ManagerTimings,
): Snapshot {
  const [problems, skipped] = [[...report.problems], [...report.skipped]];
  for (const plugin of outcome.started) {
    const { entry: entryPoint } = plugin;
    if (plugin.state === "skipped") skipped.push({ entryPoint, reason: messageOf(plugin.error) });
    else if ("error" in plugin && plugin.error) problems.push(problemOf(entryPoint, plugin.error));
  }
  const extensions = extensionsOf(outcome.plugins);
  const byName = new Map(extensionsOf(outcome.winners).map((winner) => [winner.name, winner]));
  for (const part of [problems, skipped, extensions, timings]) Object.freeze(part);
  return { ...report, ...outcome, problems, skipped, extensions, byName, timings, report };
}

/** The timings of a load that ends now, from the times at which its steps began. */
export function timingsOf(began: number, selected: number, imported: number): ManagerTimings {
  const ended = now();
  return {
    discoverMs: selected - began,
    importMs: imported - selected,
    invokeMs: ended - imported,
    totalMs: ended - began,
  };
}

function extensionsOf(plugins: readonly Plugin[]): AnyExtension[] {
  return plugins.filter(isRunning).map(({ extension }) => extension);
}
