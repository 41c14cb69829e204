import type { Job, Worker } from "bullmq";
import { EngineError } from "../../errors.js";
import { messageOf, quote } from "../../support/text.js";
import { after } from "../../support/time.js";
import { ignore } from "../../support/values.js";
import type { EngineHost, RunHandle, Session, Task } from "../engine.js";
import { offsetOf } from "../schedule.js";
import { inTime, type Link } from "./connect.js";
import { fractionOf, keyOf, LEAVE_NOTHING, syncSchedules } from "./schedules.js";

/** How often a worker looks whether Redis has lost the schedules. */
const CHECK_MS = 2_000;

/** How long a stop waits for Redis at each step. */
const CLOSE_MS = 1_000;

/**
 * One process's part in a fleet.
 *
 * A job scheduler makes its next job as soon as the last one starts, so on its own it would let a
 * slow plugin overlap itself on another worker. Its jobs are therefore only ticks. Each adds a run
 * to a second queue, where BullMQ's deduplication turns it away while the last run is unfinished.
 */
export class FleetSession implements Session {
  readonly #link: Link;
  readonly #host: EngineHost;
  readonly #tasks = new Map<string, Task>();
  readonly #strangers = new Set<string>();
  #workers: [ticks: Worker, runs: Worker] | undefined;
  #caches = new Map<number, WeakRef<Map<unknown, unknown>>>();
  #cancelCheck: () => void = ignore;
  /** Whether Redis has yet to hear of a change to the tasks. */
  #dirty = false;
  #stopped = false;
  /** Each lets go of a job whose plugin is still running after its time-out. */
  readonly #overdue = new Set<() => void>();

  private constructor(link: Link, host: EngineHost) {
    this.#link = link;
    this.#host = host;
  }

  static async start(link: Link, host: EngineHost, tasks: readonly Task[]): Promise<FleetSession> {
    const session = new FleetSession(link, host);
    for (const task of tasks) session.#tasks.set(keyOf(task), task);
    try {
      await inTime(
        syncSchedules(link.ticks, session.#tasks),
        link.connectTimeout + tasks.length * 5,
      );
      session.#workers = [
        link.work(link.ticks, 16, (job) => session.#onTick(job)),
        link.work(link.runs, Math.min(host.concurrency, 10_000), (job) => session.#onRun(job)),
      ];
    } catch (cause) {
      await link.close(true);
      throw new EngineError(
        `The queue "${link.queue}" could not be set up: ${messageOf(cause)}. Check Redis and the \`connection\`.`,
        { cause },
      );
    }
    session.#checkSoon();
    return session;
  }

  /** It never rejects: what cannot be told to Redis now is told at a later check. */
  async update(added: readonly Task[], removed: readonly Task[]): Promise<void> {
    if (added.length + removed.length === 0) return;
    for (const task of removed) {
      this.#tasks.delete(keyOf(task));
      task.nextAt = undefined;
    }
    for (const task of added) this.#tasks.set(keyOf(task), task);
    await inTime(this.#sync(), this.#link.connectTimeout).catch(this.#link.report);
  }

  /** The schedules stay in Redis, for the rest of the fleet and for the next start. */
  async stop(drain: () => Promise<void>): Promise<void> {
    this.#cancelCheck();
    // A graceful close waits for ever on a Redis that is down.
    const force = await failsOrHangs(this.#link.ticks.getJobSchedulersCount());
    const workers = this.#workers ?? [];
    const closed = Promise.all(workers.map((worker) => worker.close(force)));
    await drain();
    // A job that was on its way when the workers closed may have started meanwhile.
    this.#stopped = true;
    await drain();
    for (const release of this.#overdue) release();
    const late = await failsOrHangs(closed);
    if (late) for (const worker of workers) worker.getBackend().close(true).catch(ignore);
    await this.#link.close(force || late);
    for (const task of this.#tasks.values()) task.nextAt = undefined;
  }

  async #sync(): Promise<void> {
    this.#dirty = false;
    try {
      await syncSchedules(this.#link.ticks, new Map(this.#tasks));
    } catch (error) {
      this.#dirty = true;
      throw error;
    }
  }

  /**
   * Schedules are put back only when all are gone, as after a restart without persistence. Were
   * each worker to restore its own, old and new would undo each other during a rolling upgrade.
   */
  #checkSoon(): void {
    let cancelled = false;
    const check = async (): Promise<void> => {
      const lost = this.#tasks.size > 0 && (await this.#link.ticks.getJobSchedulersCount()) === 0;
      if ((lost || this.#dirty) && !cancelled) await this.#sync();
    };
    const cancel = after(CHECK_MS, () => {
      void check()
        .catch((error: unknown) => cancelled || this.#link.report(error))
        .then(() => cancelled || this.#checkSoon());
    });
    this.#cancelCheck = (): void => {
      cancelled = true;
      cancel();
    };
  }

  async #onTick(job: Job): Promise<void> {
    if (isRedelivered(job)) return;
    const key = job.name;
    const task = this.#tasks.get(key);
    const scheduledAt = Number(job.id?.split(":").at(-1)) || job.timestamp;
    const jobId = `${key}-${scheduledAt}`;
    const delay = task ? offsetOf(task.schedule!, this.#host.jitter, fractionOf(key)) : 0;
    const run = await this.#link.runs.add(
      key,
      { scheduledAt },
      { jobId, delay, deduplication: { id: key }, ...LEAVE_NOTHING },
    );
    if (!task) return;
    if (run.id !== jobId) task.skipped++;
    task.nextAt =
      "ms" in task.schedule! ? scheduledAt + task.schedule.ms : task.schedule!.next(Date.now());
  }

  async #onRun(job: Job): Promise<void> {
    if (isRedelivered(job) || this.#stopped) return;
    const task = this.#tasks.get(job.name);
    if (!task) return this.#passOver(job.name);
    const { scheduledAt } = job.data as { scheduledAt: number };
    const run = this.#host.submit(task, { scheduledAt, cache: this.#cacheFor(scheduledAt) });
    if (!run) return;
    await run.ended();
    if (run.isOverdue && !this.#stopped) await this.#hold(run);
  }

  /** After a time-out the job stays active, which keeps other workers off, but gives up its slot. */
  async #hold(run: RunHandle): Promise<void> {
    const worker = this.#workers![1];
    let release = ignore;
    const released = new Promise<void>((resolve) => this.#overdue.add((release = resolve)));
    worker.concurrency++;
    if (!worker.closing) {
      // A full worker notices a new slot only when a job ends, or when it is resumed.
      await worker.pause(true);
      await worker.resume();
    }
    await Promise.race([run.settled(), released]);
    this.#overdue.delete(release);
    worker.concurrency--;
  }

  #passOver(key: string): void {
    if (this.#strangers.has(key)) return;
    this.#strangers.add(key);
    this.#host.log.warn(
      `This worker has no plugin for the schedule ${quote(key)}, so the ticks that reach it are lost. ` +
        `Install the same plugins on every worker of "${this.#link.queue}".`,
    );
  }

  #cacheFor(scheduledAt: number): Map<unknown, unknown> {
    const cache = this.#caches.get(scheduledAt)?.deref() ?? new Map<unknown, unknown>();
    if (this.#caches.size > 64) this.#caches = new Map([...this.#caches].slice(-32));
    this.#caches.set(scheduledAt, new WeakRef(cache));
    return cache;
  }
}

function failsOrHangs(step: Promise<unknown>): Promise<boolean> {
  return inTime(step, CLOSE_MS).then(
    () => false,
    () => true,
  );
}

/** BullMQ hands a dead worker's job to another. It may have run, and the next tick is near. */
function isRedelivered(job: Job): boolean {
  return job.attemptsStarted > 1;
}
