import type { Job, Worker } from "bullmq";
import { endsWithin } from "../../support/time.js";
import { ignore } from "../../support/values.js";
import { keepClosed, type Link } from "./connect.js";
import type { Posted } from "./state.js";

/** Finished jobs are deleted at once. Outcomes go to `onResult` and `onError`, not to Redis. */
export const LEAVE_NOTHING = { removeOnComplete: true, removeOnFail: true } as const;

/** How long a stop waits for Redis at each step. */
export const CLOSE_MS = 1_000;

export interface TicksHost {
  /** How long after each of its ticks a plugin runs. */
  jitterOf(key: string): number;
  post(posted: Posted): Promise<void>;
}

/** Takes BullMQ's jobs as they fall due, and posts each as a tick. It never waits for a run. */
export class Ticks {
  readonly #link: Link;
  readonly #host: TicksHost;
  readonly #workers: readonly Worker[];

  constructor(link: Link, host: TicksHost) {
    this.#link = link;
    this.#host = host;
    this.#workers = [
      link.work(link.ticks, (job) => this.#onTick(job)),
      link.work(link.delayed, (job) => this.#onDelayed(job)),
    ].map((worker) => worker.on("failed", (_, error) => link.trouble.report(error)));
  }

  /** A graceful close waits for ever on a Redis that is down. The pause stops the timer that it would then leave. */
  async close(): Promise<void> {
    const closed = this.#workers.map((worker) => worker.pause(true).then(() => worker.close()));
    await endsWithin(Promise.allSettled(closed), CLOSE_MS);
    for (const worker of this.#workers) {
      const backend = worker.getBackend();
      keepClosed(backend.blockingClient);
      backend.close(true).catch(ignore);
    }
  }

  async #onTick({ id, name: key, timestamp }: Job): Promise<void> {
    const scheduledAt = Number(id?.split(":").at(-1)) || timestamp;
    const jitter = this.#host.jitterOf(key);
    const delay = scheduledAt + jitter - Date.now();
    if (jitter === 0 || delay <= 0) return this.#host.post({ key, tick: scheduledAt, jitter });
    const jobId = `${key}-${scheduledAt}`;
    await this.#link.delayed.add(key, { scheduledAt }, { jobId, delay, ...LEAVE_NOTHING });
  }

  /** Workers of format 1 run their plugins inside these jobs. So one that a dead worker had may have run. */
  async #onDelayed({ id, name: key, data, attemptsStarted }: Job): Promise<void> {
    const { scheduledAt } = data as { scheduledAt: number };
    if (attemptsStarted > 1) return;
    await this.#host.post({ key, tick: scheduledAt, jitter: this.#host.jitterOf(key), job: id });
  }
}
