import type { EngineHost, RunHandle, Task } from "../engine.js";
import { tickAfter, ticksSince, type Schedule } from "../schedule.js";
import type { Link } from "./connect.js";
import type { Claim, FleetState, Posted } from "./state.js";

/** How many waiting ticks a worker tries for at once. */
const BATCH = 100;

export interface RunsHost extends EngineHost {
  readonly tasks: ReadonlyMap<string, Task>;
  /** The fleet's schedule for a plugin that this worker has. */
  scheduleOf(key: string): Schedule;
}

/**
 * Gets each tick to a worker that has its plugin and a free slot. The worker that posts it runs it if
 * it can. Otherwise it waits in Redis, the others are told, and the first that can takes it.
 */
export class Runs {
  /** Whether it claims ticks. */
  isOpen = false;
  /** The plugins whose locks it holds. */
  readonly running = new Set<string>();
  readonly #link: Link;
  readonly #state: FleetState;
  readonly #host: RunsHost;
  /** Its plugins whose tick may be waiting, oldest first. */
  readonly #offered = new Set<string>();
  /** The requests and runs that are under way. */
  readonly #pending = new Set<Promise<unknown>>();
  /** Slots that neither a run nor a request for one holds. */
  #free: number;
  #isTaking = false;
  #caches = new Map<number, WeakRef<Map<unknown, unknown>>>();

  constructor(link: Link, state: FleetState, host: RunsHost) {
    this.#link = link;
    this.#state = state;
    this.#host = host;
    this.#free = host.concurrency;
  }

  async post(posted: Posted): Promise<void> {
    const { key } = posted;
    const isFree = this.isOpen && this.#free > this.#offered.size;
    const role = this.#host.tasks.has(key) ? (isFree ? "free" : "full") : "none";
    await this.#withSlots(role === "free" ? 1 : 0, async () => {
      const [verdict, claim] = await this.#state.post(posted, role);
      if (verdict === "run") this.#start(claim);
      else if (verdict !== "ignored") this.#count(claim, verdict === "busy");
      if (verdict !== "waiting") return;
      this.offer([key]);
      await this.#link.announce(key, this.#state.me);
    });
  }

  /** Takes note of plugins whose tick waits, whether it has them or not. */
  offer(keys: readonly string[]): void {
    for (const key of keys) if (this.#host.tasks.has(key)) this.#offered.add(key);
    this.#takeMore();
  }

  /** Resolves when Redis knows the end of every run. */
  async idle(): Promise<void> {
    while (this.#pending.size > 0) await Promise.allSettled(this.#pending);
  }

  #takeMore(): void {
    if (this.#isTaking || !this.isOpen || this.#free <= 0 || this.#offered.size === 0) return;
    const keys: string[] = [];
    for (const key of this.#offered) if (keys.push(key) === BATCH) break;
    const most = Math.min(this.#free, keys.length);
    this.#isTaking = true;
    this.#withSlots(most, async () => {
      let tried = keys.length;
      try {
        const answer = await this.#state.take(keys, most);
        tried = answer.tried;
        for (const claim of answer.claims) this.#start(claim);
      } finally {
        // If one was offered again meanwhile, the next beat finds it.
        for (const key of keys.slice(0, tried)) this.#offered.delete(key);
        this.#isTaking = false;
      }
    }).catch(this.#link.trouble.report);
  }

  async #withSlots(count: number, work: () => Promise<void>): Promise<void> {
    this.#free -= count;
    const pending = work();
    this.#pending.add(pending);
    try {
      await pending;
    } finally {
      this.#pending.delete(pending);
      this.#free += count;
      this.#takeMore();
    }
  }

  #start(claim: Claim): void {
    const { key, tick } = claim;
    const task = this.#host.tasks.get(key);
    this.#count(claim, false);
    const work = async (): Promise<void> => {
      if (!task || task.retired || !this.isOpen) {
        await this.#state.giveBack(claim);
        return this.#link.announce(key, this.#state.me);
      }
      const run = this.#host.submit(task, { scheduledAt: tick, cache: this.#cacheFor(tick) });
      if (run) await this.#follow(key, run);
      await this.#state.finish(key, run?.succeededAt);
    };
    this.#withSlots(0, work).catch(this.#link.trouble.report);
  }

  /** After a time-out a run gives up its slot, but keeps its lock until it has really ended. */
  async #follow(key: string, run: RunHandle): Promise<void> {
    this.running.add(key);
    await this.#withSlots(1, () => run.ended());
    await run.settled();
    this.running.delete(key);
  }

  /** Counts the ticks that no worker has run or counted, for whatever reason. */
  #count({ key, tick, counted = tick - 1 }: Claim, isSkipped: boolean): void {
    const task = this.#host.tasks.get(key);
    if (!task) return;
    const schedule = this.#host.scheduleOf(key);
    task.skipped += Math.max(0, ticksSince(schedule, counted, tick) - (isSkipped ? 0 : 1));
    task.nextAt = tickAfter(schedule, tick, Math.max(tick, Date.now()));
  }

  #cacheFor(scheduledAt: number): Map<unknown, unknown> {
    const cache = this.#caches.get(scheduledAt)?.deref() ?? new Map<unknown, unknown>();
    if (this.#caches.size > 64) this.#caches = new Map([...this.#caches].slice(-32));
    this.#caches.set(scheduledAt, new WeakRef(cache));
    return cache;
  }
}
