import { describeEntry, label } from "../entry-point.js";
import { messageFrom, type AnyExtension } from "../loading/extension.js";
import type { Manager } from "../managers/manager.js";
import { createLog, type Log } from "../support/log.js";
import {
  expectConcurrency,
  expectFunction,
  expectOption,
  expectOptionalFunctions,
} from "../support/options.js";
import { messageOf } from "../support/thrown.js";
import { oneAtATime } from "../support/turns.js";
import { warnOfUnknown } from "../support/unknown-options.js";
import { isObjectLike, isRecord } from "../support/values.js";
import { toMilliseconds } from "../support/duration.js";
import type { Engine, EngineHost, Session, Task } from "./engine.js";
import { localEngine } from "./local-engine.js";
import { Runner, type RunnerOptions } from "./runner.js";
import { isSameSchedule, parseSchedule, type Every, type Schedule } from "./schedule.js";
import { Tasks } from "./tasks.js";
import type { PluginStats, SchedulerOptions, StopOptions } from "./types.js";

/** A plugin for which `every` has thrown, or given a bad value. */
interface Fault {
  readonly task: Task;
  readonly error: unknown;
}

const GRACE_MS = 5_000;

const OPTIONS = {
  every: true,
  run: true,
  timeout: true,
  concurrency: true,
  jitter: true,
  onResult: true,
  onError: true,
  engine: true,
  logger: true,
} as const;

/**
 * Runs each of a manager's plugins periodically. A plugin never overlaps itself, and its failure
 * never stops another. The scheduler follows the manager's reloads, and stops if it is disposed.
 *
 * A plugin that a reload removes has the manager's `drainTimeout` to end its run. A start with no plugins
 * gets a warning, unless the manager has `allowEmpty` or is a test instance. `stop` drops the runs that
 * are waiting, and leaves no timer.
 *
 * @example
 * ```ts
 * const scheduler = new Scheduler(pollsters, {
 *   every: "30s",
 *   timeout: "10s",
 *   run: ({ obj }, { signal }) => obj.poll(signal),
 *   onResult: (_, samples) => storage.record(samples),
 * });
 * await scheduler.start();
 * ```
 */
export class Scheduler<
  T = unknown,
  Invoked extends boolean = true,
  R = unknown,
> implements AsyncDisposable {
  readonly #manager: Manager<T, Invoked, unknown>;
  readonly #scheduleOf: (extension: AnyExtension) => Schedule;
  readonly #onError: RunnerOptions["onResult"];
  readonly #engine: Engine;
  readonly #host: EngineHost;
  readonly #runner: Runner;
  readonly #log: Log;
  readonly #tasks = new Tasks();
  /** Those that the session has. */
  #scheduled = new Set<Task>();
  #session: Session | undefined;
  #unsubscribe: (() => void) | undefined;
  /** Starts, stops and changes wait for each other. */
  readonly #inTurn = oneAtATime();

  constructor(manager: Manager<T, Invoked, unknown>, options: SchedulerOptions<T, Invoked, R>) {
    expectOption(
      isObjectLike(manager) && "onChange" in manager,
      "manager",
      "a manager that has been loaded",
      manager,
    );
    expectOption(isRecord(options), "options", "an object with `every` and `run`", options);
    const { every, timeout, concurrency = 16, engine = localEngine } = options;
    expectFunction("run", options.run);
    expectOptionalFunctions(options, "onResult", "onError");
    expectConcurrency(concurrency);
    expectOption(isRecord(engine) && "start" in engine, "engine", "made by bullmqEngine()", engine);

    this.#log = options.logger ? createLog(options.logger) : manager.log;
    warnOfUnknown("Scheduler", options, OPTIONS, this.#log);
    const fixed =
      typeof every === "function" ? undefined : parseSchedule("every", every, this.#log);
    this.#scheduleOf = (extension) =>
      fixed ??
      parseSchedule(
        `every(${label(extension.entryPoint)})`,
        (every as (of: AnyExtension) => Every)(extension),
        this.#log,
      );
    this.#manager = manager;
    this.#engine = engine;
    this.#onError = options.onError as RunnerOptions["onResult"];
    this.#runner = new Runner({
      concurrency,
      timeout: timeout === undefined ? Infinity : toMilliseconds("timeout", timeout, 1),
      run: options.run as RunnerOptions["run"],
      onResult: options.onResult as RunnerOptions["onResult"],
      onFailure: (task, error) => this.#fail(task, error),
      onDisabled: (task, error) => this.#retire(task, error),
    });
    this.#host = {
      namespace: manager.namespace,
      concurrency,
      jitter: toMilliseconds("jitter", options.jitter ?? 0, 0),
      log: this.#log,
      submit: (task, tick) => this.#runner.submit(task, tick),
    };
  }

  /**
   * Starts the schedule. The first run of an interval is at once. It keeps the process alive.
   * It rejects if `every` is a function that gives no plugin a good schedule.
   */
  start(): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#session) return;
      this.#manager.assertLive();
      this.#manager.warnIfEmpty(this.#log);
      const tasks = this.#scheduleAll(this.#currentTasks().filter((task) => !task.retired));
      this.#scheduled = new Set(tasks);
      this.#unsubscribe = this.#manager.follow(() => this.#inTurn(() => this.#follow()));
      try {
        this.#session = await this.#engine.start(this.#host, tasks);
      } catch (error) {
        await this.#stop(0);
        throw error;
      }
      // A first run may have retired before there was a session to tell.
      await this.#session.update(
        [],
        tasks.filter((task) => !this.#scheduled.has(task)),
      );
    });
  }

  /**
   * Runs every plugin once, now and in this process, and resolves when all have ended or timed out.
   * For a plugin that is running already, it waits for that run. It needs no `start`.
   */
  async runOnce(): Promise<void> {
    this.#manager.assertLive();
    this.#manager.warnIfEmpty(this.#log);
    const tick = { scheduledAt: Date.now(), cache: new Map<unknown, unknown>() };
    for (const [extension, error] of this.#manager.withdrawn)
      this.#tell(extension, error, "missed a run");
    let tasks = this.#currentTasks();
    const unsubscribe = this.#manager.follow(() => {
      const staying = new Set<AnyExtension>(this.#manager.disposed ? [] : this.#manager.extensions);
      const leaving = tasks.filter(({ extension }) => !staying.has(extension));
      return this.#runner.drain(
        leaving,
        this.#manager.drainTimeout,
        "its plugin was removed or replaced",
      );
    });
    while (tasks.length > 0) {
      const runs = tasks.map((task) => task.run ?? this.#runner.submit(task, tick));
      await Promise.all(runs.flatMap((run) => run?.ended() ?? []));
      // A reload drops a run that is waiting for a slot. The plugin's new instance runs in its place.
      const dropped = tasks.filter(
        (_, index) => runs[index] && runs[index].startedAt === undefined,
      );
      tasks = this.#manager.disposed
        ? []
        : this.#tasks.successorsOf(dropped, this.#manager.extensions);
    }
    unsubscribe();
  }

  /** The figures for each plugin, in the manager's order. */
  stats(): PluginStats[] {
    return this.#currentTasks().map((task) => ({
      name: task.extension.name,
      runs: task.runs,
      failures: task.failures,
      skipped: task.skipped,
      lastMs: task.lastMs,
      lastSuccessAt: toDate(task.lastSuccessAt),
      lastError: task.lastError,
      nextAt: toDate(task.nextAt),
    }));
  }

  /** Stops the schedule, waits for runs in flight, then aborts them. It can be started again. */
  async stop(options: StopOptions = {}): Promise<void> {
    const { grace = GRACE_MS } = options;
    warnOfUnknown("stop", options, { grace: true }, this.#log);
    const ms = toMilliseconds("grace", grace, 0);
    await this.#inTurn(() => this.#stop(ms));
  }

  /** The same as {@link stop}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  async #stop(grace: number): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    const drain = (): Promise<void> =>
      this.#runner.drain(this.#tasks.all, grace, "the scheduler was stopped");
    await (session ? session.stop(drain) : drain());
    // Only now, so that a manager that is disposed meanwhile waits for the runs as well.
    this.#unsubscribe?.();
    this.#unsubscribe = undefined;
  }

  #currentTasks(): readonly Task[] {
    return this.#tasks.of(this.#manager.extensions);
  }

  async #follow(): Promise<void> {
    if (!this.#session) return;
    const { disposed, drainTimeout } = this.#manager;
    if (disposed) return this.#stop(drainTimeout);
    const added = this.#currentTasks().filter((task) => {
      if (task.retired) return false;
      const before = this.#scheduled.has(task) ? task.schedule : undefined;
      const fault = this.#readSchedule(task);
      if (fault) this.#report(fault);
      return task.schedule !== undefined && task.schedule !== before;
    });
    const removed = [...this.#scheduled].filter((task) => task.retired);
    const moved = added.filter((task) => this.#scheduled.has(task));
    for (const task of removed) this.#scheduled.delete(task);
    for (const task of added) this.#scheduled.add(task);
    const drained = this.#runner.drain(removed, drainTimeout, "its plugin was removed or replaced");
    await Promise.all([drained, this.#session.update(added, [...removed, ...moved])]);
  }

  /** The tasks that have a schedule. If none has, the fault is the host's, so it throws. */
  #scheduleAll(tasks: readonly Task[]): Task[] {
    const faults = tasks.flatMap((task) => this.#readSchedule(task) ?? []);
    if (faults[0] && tasks.every(({ schedule }) => !schedule)) throw faults[0].error;
    for (const fault of faults) this.#report(fault);
    return tasks.filter(({ schedule }) => schedule);
  }

  /** After a bad value, a task keeps its last schedule, if it had any. */
  #readSchedule(task: Task): Fault | undefined {
    try {
      const schedule = this.#scheduleOf(task.extension);
      if (!isSameSchedule(task.schedule, schedule)) task.schedule = schedule;
      return undefined;
    } catch (error) {
      return { task, error };
    }
  }

  #report({ task, error }: Fault): void {
    this.#fail(task, error, task.schedule ? "keeps its last schedule" : "is not scheduled");
  }

  #retire(task: Task, reason: unknown): void {
    task.retired = true;
    this.#log.debug(
      `${describeEntry(task.extension.entryPoint)} has retired: ${messageOf(reason)}`,
    );
    if (this.#scheduled.delete(task)) void this.#session?.update([], [task]);
  }

  #fail(task: Task, error: unknown, outcome = "failed in a scheduled run"): void {
    task.failures++;
    task.lastError = error;
    this.#tell(task.extension, error, outcome);
  }

  #tell(extension: AnyExtension, error: unknown, outcome: string): void {
    this.#manager.noteFailure(extension, error);
    const logError = (what: string, thrown: unknown): void =>
      this.#log.error(
        `${describeEntry(extension.entryPoint)} ${what}: ${messageFrom(extension, thrown)}`,
      );
    if (!this.#onError) return logError(outcome, error);
    new Promise((resolve) => resolve(this.#onError?.(extension, error))).catch((thrown: unknown) =>
      logError(`failed (${messageFrom(extension, error)}), and so did \`onError\``, thrown),
    );
  }
}

function toDate(time: number | undefined): Date | undefined {
  return time === undefined ? undefined : new Date(time);
}
