import type { Entry } from "../discovery/entry.js";
import type { LoadReport } from "../discovery/report.js";
import type { LongshoreError } from "../errors.js";
import { isDisabled } from "../support/values.js";
import { checkConfig, readConfig } from "./configure.js";
import { chooseAmong } from "./conflicts.js";
import type { LoadContext } from "./context.js";
import { planOfStarts, type Need, type StartPlan } from "./needs.js";
import {
  isRunning,
  isStopped,
  stoppedBy,
  type Inputs,
  type Needed,
  type Plugin,
  type Running,
  type Standby,
  type Stopped,
  type Waiting,
} from "./plugin.js";
import type { Outcome } from "./snapshot.js";
import { startPlugin, type Sharing } from "./start.js";
import type { LoadRun, Steps } from "./steps.js";
import { circularNeed, explainAbsent, failedNeed } from "./unmet-needs.js";

const NOTHING_NEEDED: Needed = Object.freeze({});

/** Gives the plugins of one load their turns, each after those that it needs. */
export class Starter {
  protected readonly context: LoadContext;
  protected readonly run: LoadRun;
  readonly #entries: readonly Entry[];
  readonly #plan: StartPlan;
  readonly #report: LoadReport;
  #absentNeed: ReturnType<typeof explainAbsent> | undefined;
  /** The plugins that have had their turn. */
  readonly #done = new Map<Entry, Plugin>();
  /** For each group of entries that share a name: the entry that won. The resolver is asked only once. */
  readonly #winners = new Map<readonly Entry[], Entry>();
  /**
   * For each export: the last entry that has it. A failed start must not dispose an object that is still
   * to be used.
   */
  readonly #exporters = new Map<unknown, Entry>();

  constructor(entries: readonly Entry[], report: LoadReport, context: LoadContext, run: LoadRun) {
    this.context = context;
    this.run = run;
    this.#entries = entries;
    this.#plan = planOfStarts(entries, context.policy.onDuplicate === "drop");
    this.#report = report;
  }

  get order(): readonly Entry[] {
    return this.#plan.order;
  }

  /** Puts the plugins of all the entries in the order of their turns. */
  inTurn(plugins: readonly (Waiting | Stopped)[]): (Waiting | Stopped)[] {
    const byEntry = new Map(plugins.map((plugin) => [plugin.entry, plugin]));
    const ordered = this.order.map((entry) => byEntry.get(entry)!);
    for (const plugin of ordered)
      if (plugin.state === "waiting")
        this.#exporters.set(plugin.imported.plugin.value, plugin.entry);
    return ordered;
  }

  /**
   * Starts one plugin, if its needs are met. A failure is returned as a state. Only an abort or the host's
   * resolver throws.
   */
  *takeTurn(plugin: Waiting | Stopped): Steps<Plugin> {
    const { entry } = plugin;
    this.run.signal?.throwIfAborted();
    let result: Plugin = plugin;
    if (plugin.state !== "skipped") {
      const needs = this.#plan.needs.has(entry) ? yield* this.#needsOf(entry) : NOTHING_NEEDED;
      if (needs instanceof Error) result = stoppedBy(entry, needs);
      else if (plugin.state === "waiting") result = yield* this.bringUp(entry, plugin, needs);
    }
    this.run.signal?.throwIfAborted();
    this.#done.set(entry, result);
    return result;
  }

  /**
   * Chooses a winner for each name that has none yet, and gives the outcome. Call it when every plugin has
   * had its turn.
   */
  *finish(): Steps<Outcome> {
    const chosen = new Set<Entry>();
    for (const rivals of this.#plan.byName.values()) chosen.add(yield* this.#winnerOf(rivals));
    const pluginsOf = (entries: Iterable<Entry>): Plugin[] =>
      Array.from(entries, (entry) => this.#done.get(entry)!);
    return {
      plugins: pluginsOf(this.#entries),
      started: pluginsOf(this.order),
      winners: pluginsOf(chosen),
    };
  }

  /** Configures and starts a plugin whose needs are met. */
  protected *bringUp(entry: Entry, plugin: Waiting | Standby, needs: Needed): Steps<Plugin> {
    const { imported } = plugin.state === "waiting" ? plugin : plugin.inputs;
    const { settings } = this.context;
    try {
      const given = yield* readConfig(entry, settings, this.run);
      const config = yield* checkConfig(entry, imported, given, settings, this.run);
      return yield* this.start(entry, entry, { imported, config, needs });
    } catch (error) {
      return stoppedBy(entry, error);
    }
  }

  /**
   * Starts `entry`. `turn` is the entry whose place it takes, which differs when a reload goes back to an
   * older declaration.
   */
  protected start(
    turn: Entry,
    entry: Entry,
    inputs: Inputs,
    beforeSharing?: Sharing["beforeSharing"],
  ): Steps<Running | Stopped> {
    const isExportedLater = (obj: unknown): boolean => {
      const last = this.#exporters.get(obj);
      return last !== undefined && last !== turn && !this.#done.has(last);
    };
    return startPlugin(entry, inputs, this.context, this.run, { isExportedLater, beforeSharing });
  }

  *#needsOf(entry: Entry): Steps<Needed | LongshoreError> {
    const instances: [string, unknown][] = [];
    let skip: LongshoreError | undefined;
    for (const { name, providers } of this.#plan.needs.get(entry)!) {
      let error: LongshoreError;
      if (providers.length === 0) {
        error = (this.#absentNeed ??= explainAbsent(this.#report))(entry, name);
      } else if (!this.#winners.has(providers) && providers.some(this.#isToCome)) {
        error = circularNeed(entry, this.#wayBackTo(entry));
      } else {
        const winner = this.#done.get(yield* this.#winnerOf(providers))!;
        if (isRunning(winner)) instances.push([name, winner.extension.obj]);
        if (!isStopped(winner)) continue;
        error = failedNeed(entry, name, winner.error);
      }
      // A skipped need only skips this plugin, so the search goes on for a need that has failed.
      if (!isDisabled(error)) return error;
      skip ??= error;
    }
    return skip ?? Object.freeze(Object.fromEntries(instances));
  }

  readonly #isToCome = (entry: Entry): boolean => !this.#done.has(entry);

  /**
   * The names along a cycle of needs that starts at `entry`, for the message. A need starts before the
   * plugin that needs it, so a need that has not had its turn must be part of the cycle.
   */
  *#wayBackTo(entry: Entry): Generator<string> {
    const seen = new Set<Entry>();
    for (let at: Entry | undefined = entry; at && !seen.has(at);) {
      seen.add(at);
      const needs: readonly Need[] = this.#plan.needs.get(at) ?? [];
      at = needs
        .find(({ providers }) => providers.some(this.#isToCome))
        ?.providers.find(this.#isToCome);
      if (at) yield at.name;
    }
  }

  *#winnerOf(rivals: readonly Entry[]): Steps<Entry> {
    if (rivals.length === 1 && this.#done.get(rivals[0]!)!.state !== "standby") return rivals[0]!;
    while (!this.#winners.has(rivals)) {
      const plugins = rivals.map((entry) => this.#done.get(entry)!);
      const choice = new Set(chooseAmong(plugins, this.context));
      for (const [index, plugin] of plugins.entries()) {
        if (!choice.has(plugin)) continue;
        const entry = rivals[index]!;
        if (plugin.state !== "standby") this.#settle(rivals, entry);
        else this.#done.set(entry, yield* this.bringUp(entry, plugin, plugin.inputs.needs));
      }
    }
    return this.#winners.get(rivals)!;
  }

  #settle(rivals: readonly Entry[], chosen: Entry): void {
    this.#winners.set(rivals, chosen);
    if (this.context.policy.onDuplicate !== "drop") return;
    const winner = this.#done.get(chosen)!;
    const lostTo = isRunning(winner) ? winner.inputs : undefined;
    for (const rival of rivals) {
      const loser = this.#done.get(rival)!;
      if (rival === chosen || !("inputs" in loser)) continue;
      const { entry, inputs } = loser;
      const error = isRunning(loser) && loser.error;
      this.#done.set(
        rival,
        error ? stoppedBy(entry, error) : { state: "standby", entry, inputs, lostTo },
      );
    }
  }
}
