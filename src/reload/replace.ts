import type { LoadReport } from "../discovery/report.js";
import type { LoadContext } from "../loading/context.js";
import { instancesOf, isRunning, type Running } from "../loading/plugin.js";
import { announce } from "../loading/report.js";
import { createSnapshot, type Outcome, type Snapshot } from "../loading/snapshot.js";
import { ASYNC, type LoadRun, type Steps } from "../loading/steps.js";
import { endsWithin } from "../support/time.js";
import { isObjectLike } from "../support/values.js";
import {
  firstToReject,
  mayHoldSomething,
  refusesItsConfig,
  sparedIn,
  startedAfter,
  withDependants,
} from "./blockers.js";
import { returnTo, unblock, type Change } from "./change.js";
import type { Flights } from "./flights.js";
import { interimOf } from "./interim.js";
import { Pool } from "./pool.js";
import { Round } from "./round.js";

/** What a reload needs from the manager whose plugins it replaces. */
export interface Service {
  readonly current: Snapshot;
  readonly flights: Flights;
  /** Puts a snapshot in service. Then it disposes every instance that is neither in it nor spared. */
  serve(snapshot: Snapshot, spared?: readonly unknown[]): Promise<void>;
  /** Runs steps that call the code of plugins or of the host. */
  perform<T>(steps: Steps<T>): Promise<T>;
}

/** How long the old plugins stay out of service for the sake of a start that ignores its signal. */
const LAST_STARTS_MS = 5_000;

/** The one routine that replaces plugins, whether they are classes, factories, objects or processes. */
export class Replacement {
  readonly #service: Service;
  readonly #context: LoadContext;
  readonly #pool = new Pool();
  /** What was in service when the reload began. */
  readonly #old: Snapshot;
  /** Old instances that are out of service, and have not been disposed. */
  #spared: readonly unknown[] = [];
  #hasPutInOrder = false;

  constructor(service: Service, context: LoadContext) {
    this.#service = service;
    this.#context = context;
    this.#old = service.current;
    for (const plugin of service.current.plugins) this.#pool.add(plugin);
  }

  /**
   * Keeps the plugins whose inputs are unchanged, and starts the others beside the old set. If a start
   * fails, it withdraws what may be in the way, and tries again. If there is nothing more to withdraw, the
   * plugin gets its last good inputs. The caller puts the outcome in service.
   */
  async apply(
    changes: readonly Change[],
    report: LoadReport,
    run: LoadRun,
    isAllOrNothing = false,
  ): Promise<Outcome> {
    let isLast = false;
    for (let count = 1; ; count++) {
      const round: Round = new Round(changes, this.#pool, isLast, report, this.#context, run);
      const outcome = await this.#service.perform(round.play());
      const fatal = isAllOrNothing && firstToReject(changes);
      if (fatal) await this.#service.perform(announce(fatal, this.#context, run));
      const blocked = changes.filter(({ attempts }) => attempts.some(({ isBlocked }) => isBlocked));
      if (blocked.length === 0) return outcome;

      const alive = new Set([...instancesOf(this.#service.current.plugins), ...this.#spared]);
      const spared = sparedIn(this.#old, outcome, changes, this.#context.settings).filter((obj) =>
        alive.has(obj),
      );
      const leaving = this.#oldInstancesBut([...instancesOf(outcome.started), ...spared]);
      const isRefusal = count === 1 && refusesItsConfig(blocked, leaving);
      const inTheWay = isRefusal ? undefined : this.#inTheWay(blocked, outcome, leaving);
      if (inTheWay && count === 1) spared.push(...this.#busyBystanders(blocked, leaving));
      if (inTheWay) await this.#withdraw(inTheWay, outcome, report, spared);
      else if (blocked.some(({ last }) => last)) isLast = !isRefusal;
      else return outcome;
      for (const { attempts } of blocked)
        for (const attempt of attempts) unblock(attempt, inTheWay !== undefined);
    }
  }

  /** Disposes what a reload that has failed has made, and starts what it has withdrawn. */
  async goBack(): Promise<void> {
    const [service, old] = [this.#service, this.#old];
    const { instances, settings } = this.#context;
    const hasWithdrawn = service.current !== old;
    // A start that an abort has cut short may yet take what an old plugin needs.
    if (hasWithdrawn)
      await endsWithin(instances.unfinishedStarts(), Math.min(LAST_STARTS_MS, settings.timeout));
    await service.perform(
      instances.keepOnly([...instancesOf(service.current.plugins), ...this.#spared]),
    );
    if (!hasWithdrawn) return;
    this.#forgetDisposed();
    const changes = old.plugins.map(returnTo);
    const outcome = await this.apply(changes, old.report, { pace: ASYNC });
    for (const [index, plugin] of outcome.plugins.entries())
      if (plugin.state === "failed" && isRunning(old.plugins[index]!))
        settings.log.error(plugin.error.message);
    await service.serve(createSnapshot(outcome, old.report, old.timings));
  }

  /**
   * Decides whether a withdrawal can help. If so, the old plugins that are leaving must go, and so must
   * the instances that it returns.
   */
  #inTheWay(
    blocked: readonly Change[],
    outcome: Outcome,
    leaving: readonly Running[],
  ): unknown[] | undefined {
    const claims = blocked.flatMap(({ attempts }) =>
      attempts.flatMap(({ claim }) => (claim ? [claim] : [])),
    );
    if (claims.length > 0 || leaving.some(mayHoldSomething)) return claims;
    if (this.#hasPutInOrder) return undefined;

    const wanted = blocked.map(({ attempts }) => attempts[0]!).filter(({ isBlocked }) => isBlocked);
    const old = startsOf(this.#old);
    const newcomers = startedAfter(wanted, outcome).filter(({ inputs }) => !old.has(inputs));
    // Those that are not in service yet started after the last failure, so they did not cause it.
    const inService = startsOf(this.#service.current);
    this.#hasPutInOrder = newcomers.some(({ inputs }) => inService.has(inputs));
    return this.#hasPutInOrder ? instancesOf(newcomers) : undefined;
  }

  /**
   * What a plugin needs is most likely held by its own old instance. It is out of service until it has
   * started, so its second try does not wait for the calls of other plugins. Those go before a third try.
   */
  #busyBystanders(blocked: readonly Change[], leaving: readonly Running[]): unknown[] {
    const own = blocked.flatMap(({ last }) => last ?? []);
    if (own.length === 0 || blocked.some(({ attempts }) => attempts[0]!.claim)) return [];
    const suspects = withDependants(leaving, instancesOf(own));
    const others = new Set(instancesOf(leaving.filter((plugin) => !suspects.has(plugin))));
    return this.#service.flights.reaching(({ obj }) => others.has(obj)).length > 0
      ? [...others]
      : [];
  }

  /** Serves what runs so far, less some instances and their dependants, and disposes the rest. */
  async #withdraw(
    objects: readonly unknown[],
    outcome: Outcome,
    report: LoadReport,
    spared: readonly unknown[],
  ): Promise<void> {
    const stopping = withDependants(outcome.started.filter(isRunning), objects);
    const interim = interimOf(outcome, stopping, this.#old, report);
    this.#spared = spared;
    await this.#service.serve(interim, spared);
    this.#forgetDisposed();
    for (const plugin of interim.plugins) if (plugin.state === "standby") this.#pool.add(plugin);
  }

  /** The plugins from before this round that have not been disposed, less those with these instances. */
  #oldInstancesBut(staying: readonly unknown[]): Running[] {
    const [isStaying, isSpared] = [new Set(staying), new Set(this.#spared)];
    return [
      ...this.#service.current.started.filter(isRunning),
      ...this.#old.started.filter(isRunning).filter(({ extension }) => isSpared.has(extension.obj)),
    ].filter(({ extension }) => !isStaying.has(extension.obj));
  }

  #forgetDisposed(): void {
    const [inService, isSpared] = [startsOf(this.#service.current), new Set(this.#spared)];
    this.#pool.keepOnly(
      ({ inputs, extension: { obj } }) =>
        inService.has(inputs) || isSpared.has(obj) || !isObjectLike(obj),
    );
  }
}

/** The inputs of each running plugin. Two snapshots that have the same object here have the same instance. */
export function startsOf({ plugins }: Outcome): Set<unknown> {
  return new Set(plugins.filter(isRunning).map(({ inputs }) => inputs));
}
