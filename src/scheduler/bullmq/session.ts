import { endsWithin, repeat } from "../../support/time.js";
import { ignore } from "../../support/values.js";
import type { EngineHost, Session, Task } from "../engine.js";
import { offsetOf, type Schedule } from "../schedule.js";
import { inTime, type Link } from "./connect.js";
import { Members } from "./members.js";
import { fractionOf, scheduleOf } from "./names.js";
import { Runs } from "./runs.js";
import { Schedules } from "./schedules.js";
import { FleetState } from "./state.js";
import { CLOSE_MS, Ticks } from "./ticks.js";
import { startError } from "./trouble.js";

const BEAT_MS = 1_000;

/** One process's part in a fleet. It starts, joins and stops the parts, each of which says what it does. */
export class FleetSession implements Session {
  readonly #link: Link;
  readonly #jitter: number;
  readonly #state: FleetState;
  readonly #members: Members;
  readonly #runs: Runs;
  readonly #schedules: Schedules;
  #ticks: Ticks | undefined;
  #ticksClosed: Promise<unknown> = Promise.resolve();
  #stopBeats: () => void = ignore;
  #stopChecks: () => void = ignore;
  #isSilent = false;

  private constructor(link: Link, host: EngineHost) {
    this.#link = link;
    this.#jitter = host.jitter;
    this.#state = new FleetState(link);
    this.#members = new Members(link, this.#state, {
      running: () => [...this.#runs.running],
      onBeat: (waiting) => {
        this.#runs.offer(waiting);
        this.#followClock();
      },
    });
    this.#runs = new Runs(link, this.#state, {
      ...host,
      tasks: this.#members.tasks,
      scheduleOf: (key) => this.#scheduleOf(key)!,
    });
    this.#schedules = new Schedules(link, this.#state, this.#members, (key, tick) =>
      this.#runs.post({ key, tick, jitter: 0 }),
    );
  }

  static async start(link: Link, host: EngineHost, tasks: readonly Task[]): Promise<FleetSession> {
    const session = new FleetSession(link, host);
    try {
      await inTime(session.#sync(tasks, []), link.connectTimeout + tasks.length * 5);
      session.#open();
    } catch (error) {
      await session.stop(() => Promise.resolve());
      throw startError(`The queue "${link.queue}" could not be set up in Redis`, error);
    }
    return session;
  }

  /** It never rejects: what cannot be told to Redis now is told at a later beat. */
  async update(added: readonly Task[], removed: readonly Task[]): Promise<void> {
    if (added.length + removed.length === 0) return;
    const { connectTimeout, trouble } = this.#link;
    const ms = connectTimeout + this.#members.tasks.size * 5;
    await inTime(this.#sync(added, removed), ms).catch(trouble.report);
  }

  /** The schedules stay in Redis. The beats go on until the runs have ended, since they renew the locks. */
  async stop(drain: () => Promise<void>): Promise<void> {
    this.#runs.isOpen = false;
    this.#stopChecks();
    this.#followClock();
    await Promise.all([drain(), this.#ticksClosed]);
    await endsWithin(this.#runs.idle(), CLOSE_MS);
    this.#stopBeats();
    await endsWithin(this.#state.leave(this.#runs.running.size === 0).catch(ignore), CLOSE_MS);
    await this.#link.close();
    for (const task of this.#members.tasks.values()) task.nextAt = undefined;
    this.#members.tasks.clear();
  }

  async #sync(added: readonly Task[], removed: readonly Task[]): Promise<void> {
    this.#members.update(added, removed);
    for (const task of removed) task.nextAt = undefined;
    // Until the fleet's is known.
    for (const task of added)
      task.nextAt = "ms" in task.schedule! ? Date.now() : task.schedule!.next(Date.now());
    await this.#members.beat();
    await this.#schedules.check();
  }

  #open(): void {
    const { stallTimeout, trouble } = this.#link;
    const ms = Math.min(BEAT_MS, stallTimeout / 4);
    this.#runs.isOpen = true;
    this.#link.listen((key, from) => from === this.#state.me || this.#runs.offer([key]));
    this.#followClock();
    this.#runs.offer([]);
    this.#stopBeats = repeat(ms, () => this.#beat());
    this.#stopChecks = repeat(ms, async () => {
      if (this.#schedules.needsCheck) await this.#schedules.check().catch(trouble.report);
    });
  }

  /** A Redis that is frozen gives no error, so this is what notices it. */
  async #beat(): Promise<void> {
    const { connectTimeout, trouble } = this.#link;
    try {
      await inTime(this.#members.beat(), connectTimeout);
      if (this.#isSilent) trouble.ended();
      this.#isSilent = false;
    } catch (error) {
      this.#isSilent = true;
      trouble.report(error);
    }
  }

  /** Makes ticks while it is open and its clock is right. */
  #followClock(): void {
    if (this.#runs.isOpen && this.#members.keepsTime) {
      this.#ticks ??= new Ticks(this.#link, {
        jitterOf: (key) => {
          const schedule = this.#scheduleOf(key);
          return schedule ? offsetOf(schedule, this.#jitter, fractionOf(key)) : 0;
        },
        post: (posted) => this.#runs.post(posted),
      });
    } else if (this.#ticks) {
      this.#ticksClosed = Promise.all([this.#ticksClosed, this.#ticks.close()]);
      this.#ticks = undefined;
    }
  }

  #scheduleOf(key: string): Schedule | undefined {
    const text = this.#members.wanted.get(key);
    return text === undefined ? this.#members.tasks.get(key)?.schedule : scheduleOf(text);
  }
}
