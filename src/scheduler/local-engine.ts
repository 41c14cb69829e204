import { after } from "../support/time.js";
import type { Calendar } from "./calendar.js";
import type { Engine, EngineHost, Session, Task } from "./engine.js";
import { catchUp, offsetOf } from "./schedule.js";

/** A task's next tick: on the monotonic clock for an interval, and on the wall clock for cron. */
interface Seat {
  readonly task: Task;
  /** Its share of the jitter. It is fixed, so that runs stay evenly spaced. */
  readonly offset: number;
  due: number;
  alarm: Alarm | undefined;
}

/** The seats that start at one moment. They share a timer and a cache. */
interface Alarm {
  readonly clock: Clock;
  readonly at: number;
  readonly seats: Set<Seat>;
  cancel: () => void;
}

interface Clock {
  readonly now: () => number;
  readonly alarms: Map<number, Alarm>;
}

/** The wall clock can be set, so it is looked at this often however far off a tick is. */
const WALL_CHECK_MS = 60_000;

/** A clock set back by less is waited out, so nothing runs twice. More is taken for a correction. */
const CORRECTION_MS = 3 * 3_600_000;

export const localEngine: Engine = {
  name: "local",
  start(host, tasks) {
    const session = new LocalSession(host);
    session.update(tasks, []);
    return session;
  },
};

class LocalSession implements Session {
  readonly #host: EngineHost;
  readonly #seats = new Map<Task, Seat>();
  readonly #monotonic: Clock = { now: () => performance.now(), alarms: new Map() };
  readonly #wall: Clock = { now: () => Date.now(), alarms: new Map() };
  #skew = NaN;

  constructor(host: EngineHost) {
    this.#host = host;
  }

  update(added: readonly Task[], removed: readonly Task[]): void {
    for (const task of removed) this.#remove(task);
    const origin = Math.floor(this.#monotonic.now());
    this.#measureSkew();
    for (const task of added) {
      const schedule = task.schedule!;
      const seat: Seat = {
        task,
        offset: offsetOf(schedule, this.#host.jitter, Math.random()),
        due: 0,
        alarm: undefined,
      };
      this.#seats.set(task, seat);
      this.#book(seat, "ms" in schedule ? origin : schedule.next(Date.now()));
    }
    const atOnce = this.#monotonic.alarms.get(origin);
    if (atOnce) this.#ring(atOnce);
  }

  stop(drain: () => Promise<void>): Promise<void> {
    for (const task of this.#seats.keys()) this.#remove(task);
    return drain();
  }

  #remove(task: Task): void {
    const seat = this.#seats.get(task);
    this.#seats.delete(task);
    task.nextAt = undefined;
    if (!seat?.alarm?.seats.delete(seat) || seat.alarm.seats.size > 0) return;
    this.#discard(seat.alarm);
  }

  #discard(alarm: Alarm): void {
    alarm.cancel();
    if (alarm.clock.alarms.get(alarm.at) === alarm) alarm.clock.alarms.delete(alarm.at);
  }

  #book(seat: Seat, due: number | undefined): void {
    if (due === undefined) return this.#remove(seat.task);
    const clock = "ms" in seat.task.schedule! ? this.#monotonic : this.#wall;
    const at = due + seat.offset;
    let alarm = clock.alarms.get(at);
    if (!alarm) {
      clock.alarms.set(at, (alarm = { clock, at, seats: new Set(), cancel() {} }));
      this.#arm(alarm);
    }
    alarm.seats.add(seat);
    seat.due = due;
    seat.alarm = alarm;
    seat.task.nextAt = this.#toWall(clock, at);
  }

  #arm(alarm: Alarm): void {
    const armedAt = alarm.clock.now();
    const wait = Math.max(0, Math.ceil(alarm.at - armedAt));
    const isWall = alarm.clock === this.#wall;
    alarm.cancel = after(isWall ? Math.min(wait, WALL_CHECK_MS) : wait, () => {
      const now = alarm.clock.now();
      if (now >= alarm.at) return this.#ring(alarm);
      if (!isWall || armedAt - now < CORRECTION_MS) return this.#arm(alarm);
      this.#discard(alarm);
      for (const seat of alarm.seats) this.#book(seat, (seat.task.schedule as Calendar).next(now));
    });
  }

  #ring(alarm: Alarm): void {
    this.#discard(alarm);
    this.#measureSkew();
    const now = alarm.clock.now();
    const cache = new Map<unknown, unknown>();
    const counted = new Map<Calendar, ReturnType<typeof catchUp>>();
    // Whoever has waited longest goes first, or under overload the first in the list would gain.
    for (const seat of [...alarm.seats].toSorted((a, b) => a.task.turn - b.task.turn)) {
      const { task, due, offset } = seat;
      const schedule = task.schedule!;
      // However late this is, it runs once, for the latest tick, and the next keeps to the grid.
      let missed: number, latest: number, next: number | undefined;
      if ("ms" in schedule) {
        missed = Math.max(0, Math.floor((now - offset - due) / schedule.ms));
        latest = due + missed * schedule.ms;
        next = latest + schedule.ms;
      } else {
        if (!counted.has(schedule)) counted.set(schedule, catchUp(schedule, due, now - offset));
        [missed, latest, next] = counted.get(schedule)!;
      }
      task.skipped += missed;
      this.#book(seat, next);
      this.#host.submit(task, { scheduledAt: this.#toWall(alarm.clock, latest), cache });
    }
  }

  /** Follows the wall clock when it is set, but not the rounding between two readings. */
  #measureSkew(): void {
    const skew = Math.round(Date.now() - performance.now());
    if (!(Math.abs(skew - this.#skew) < 20)) this.#skew = skew;
  }

  #toWall(clock: Clock, time: number): number {
    return clock === this.#wall ? time : time + this.#skew;
  }
}
