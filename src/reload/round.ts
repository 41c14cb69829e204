import type { Entry } from "../discovery/entry.js";
import type { LoadReport } from "../discovery/report.js";
import { isMadeFrom } from "../loading/config.js";
import { checkConfig, readConfig } from "../loading/configure.js";
import type { LoadContext } from "../loading/context.js";
import {
  isRunning,
  isSameNeeded,
  isStopped,
  stoppedBy,
  type Needed,
  type Plugin,
  type Standby,
  type Waiting,
} from "../loading/plugin.js";
import type { Outcome } from "../loading/snapshot.js";
import { Starter } from "../loading/starter.js";
import type { LoadRun, Steps } from "../loading/steps.js";
import { ExplainedError } from "../support/thrown.js";
import { keepsOldInstance, mayBeBlocked } from "./blockers.js";
import type { Attempt, Change } from "./change.js";
import type { Pool } from "./pool.js";

/** One pass of a reload over all its plugins. It is a fresh load that takes what it can from a pool. */
export class Round extends Starter {
  readonly #changes: ReadonlyMap<Entry, Change>;
  readonly #pool: Pool;
  /** Whether there is nothing left to withdraw, so that a failure is final at once. */
  readonly #isLast: boolean;
  /** The instances of the plugins that have had their turn. */
  readonly #taken = new Set<unknown>();

  constructor(
    changes: readonly Change[],
    pool: Pool,
    isLast: boolean,
    report: LoadReport,
    context: LoadContext,
    run: LoadRun,
  ) {
    super(
      changes.map(({ plugin }) => plugin.entry),
      report,
      context,
      run,
    );
    this.#changes = new Map(changes.map((change) => [change.plugin.entry, change]));
    this.#pool = pool;
    this.#isLast = isLast;
  }

  *play(): Steps<Outcome> {
    const plugins = Array.from(this.#changes.values(), ({ plugin }) => plugin);
    for (const plugin of this.inTurn(plugins)) {
      const result = yield* this.takeTurn(plugin);
      if (isRunning(result)) this.#taken.add(result.extension.obj);
    }
    return yield* this.finish();
  }

  /** Tries the new inputs. If they have failed for good, it tries the last good ones. */
  protected override *bringUp(
    turn: Entry,
    plugin: Waiting | Standby,
    needs: Needed,
  ): Steps<Plugin> {
    const change = this.#changes.get(turn)!;
    const [wanted, fallback] = change.attempts as [Attempt, Attempt?];
    const mustRun = plugin.state === "standby";
    const result = yield* this.#try(turn, wanted, needs, mustRun);
    if (result.state !== "failed" || !fallback) return result;
    if (wanted.isBlocked && !(this.#pool.has(change.last) && keepsOldInstance(change)))
      return result;
    const isSameExport = wanted.imported === fallback.imported;
    const isTheSame = isSameExport && isMadeFrom(fallback.config!.value, wanted.given?.value);
    if (result.failedIn && isTheSame) return result;

    const last = yield* this.#try(turn, fallback, needs, true);
    if (!isRunning(last)) return result;
    const isConfig = result.error.code === "LONGSHORE_CONFIG" || (isSameExport && wanted.given);
    const part = isConfig ? "configuration" : "code";
    return { ...last, error: result.error, refused: { part, given: wanted.given?.value } };
  }

  *#try(turn: Entry, attempt: Attempt, needs: Needed, mustRun: boolean): Steps<Plugin> {
    if (attempt.failure) return attempt.failure;
    let result: Plugin;
    try {
      result = yield* this.#keepOrStart(turn, attempt, needs, mustRun);
    } catch (error) {
      result = stoppedBy(attempt.entry, error);
    }
    if (isStopped(result)) {
      attempt.failure = result;
      attempt.isBlocked = Boolean(attempt.claim) || (!this.#isLast && mayBeBlocked(result));
    }
    return result;
  }

  *#keepOrStart(turn: Entry, attempt: Attempt, needs: Needed, mustRun: boolean): Steps<Plugin> {
    const { entry, imported } = attempt;
    const { settings } = this.context;
    const { value: given } = (attempt.given ??= {
      value: yield* readConfig(entry, settings, this.run),
    });
    const kept = this.#pool.find(entry, imported, given, needs);
    if (kept && (isRunning(kept) || !mustRun)) return kept;

    attempt.config ??= { value: yield* checkConfig(entry, imported, given, settings, this.run) };
    const inputs = { imported, config: attempt.config.value?.asRead(), needs };
    const started = yield* this.start(turn, entry, inputs, (obj) =>
      this.#claim(obj, attempt, needs),
    );
    if (!isRunning(started)) return started;
    // A shared object may have kept the inputs that it had, and then nothing has changed.
    const same = this.#pool.find(
      entry,
      imported,
      started.inputs.config?.given,
      started.inputs.needs,
    );
    if (same && isRunning(same) && same.extension.obj === started.extension.obj) return same;
    this.#pool.add(started);
    return started;
  }

  /**
   * Fails a start whose shared object still runs with old inputs, so that the reload stops the object and
   * tries again. In a fresh load, the first plugin that has an object gives it its inputs.
   */
  #claim(obj: object, attempt: Attempt, needs: Needed): void {
    if (this.#taken.has(obj) || this.context.instances.isShared(obj)) return;
    // Two claims with the same inputs could take turns with another plugin's for ever.
    if (attempt.claimedWith && isSameNeeded(attempt.claimedWith, needs)) return;
    [attempt.claim, attempt.claimedWith] = [obj, needs];
    throw new ExplainedError("it is one object, so a reload has stopped it to start it again");
  }
}
