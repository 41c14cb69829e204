import { UsageError } from "../errors.js";
import type { Log } from "../support/log.js";
import { expectName } from "../support/options.js";
import { quote, sentence } from "../support/text.js";
import { messageOf } from "../support/thrown.js";
import { warnOfUnknown } from "../support/unknown-options.js";
import { isRecord } from "../support/values.js";
import { toMilliseconds, type Duration } from "../support/duration.js";
import { calendarOf, type Calendar, type CronOptions } from "./calendar.js";

/**
 * When a plugin runs: at an interval, or by the calendar.
 *
 * An interval follows the monotonic clock. Its units go from `ms` to `w`. A cron schedule follows the
 * system's clock:
 *
 * - If daylight saving skips its time, it runs once, as the clocks change.
 * - If daylight saving repeats its time, it runs once, unless it runs every hour or its minutes start with
 *   `*`.
 * - If the clock is set forward, it runs once, within a minute. At most 100 missed ticks are counted.
 * - If the clock is set back by less than three hours, nothing runs twice.
 * - If the clock is set back by more, the schedule follows the new time.
 */
export type Every = Duration | CronOptions;

export interface Interval {
  readonly ms: number;
}

export type Schedule = Interval | Calendar;

export function parseSchedule(name: string, every: unknown, log: Log): Schedule {
  if (typeof every === "string" && /^@|\*/.test(every))
    throw new UsageError(
      `\`${name}\` is ${quote(every)}, which looks like a cron schedule. Write { cron: ${quote(every)} }.`,
    );
  if (!isRecord(every)) return { ms: toMilliseconds(name, every, 1) };
  warnOfUnknown(`\`${name}\``, every, { cron: true, timezone: true }, log);
  expectName(`${name}.cron`, every.cron);
  if (every.timezone !== undefined) expectName(`${name}.timezone`, every.timezone);
  const { cron, timezone } = every as unknown as CronOptions;
  try {
    const calendar = calendarOf(cron, timezone);
    if (calendar.next(Date.now()) === undefined) throw new RangeError("it never has a tick");
    return calendar;
  } catch (cause) {
    const zone = timezone === undefined ? "" : ` in ${quote(timezone)}`;
    throw new UsageError(
      `\`${name}\` has the cron schedule ${quote(cron)}${zone}, which cannot be used: ${sentence(messageOf(cause))} ` +
        `Write it as { cron: "*/5 * * * *", timezone: "Europe/Oslo" }.`,
      { cause },
    );
  }
}

export function isSameSchedule(a: Schedule | undefined, b: Schedule): boolean {
  if (a === undefined) return false;
  if ("ms" in a || "ms" in b) return (a as Interval).ms === (b as Interval).ms;
  return a.cron === b.cron && a.timezone === b.timezone;
}

/** Where in its period a plugin's runs start. `fraction` is from 0 to 1. */
export function offsetOf(schedule: Schedule, jitter: number, fraction: number): number {
  if (jitter === 0) return 0;
  const first = "ms" in schedule ? 0 : (schedule.next(Date.now()) ?? 0);
  const period = "ms" in schedule ? schedule.ms : (schedule.next(first) ?? Infinity) - first;
  return Math.floor(Math.min(jitter, period) * fraction);
}

/** Missed cron ticks have to be counted one by one, so the count stops here. */
const MOST_COUNTED = 100;

/** The first tick after a time, on the grid of an earlier `tick`. */
export function tickAfter(schedule: Schedule, tick: number, time: number): number | undefined {
  if (!("ms" in schedule)) return schedule.next(time);
  return tick + (Math.floor((time - tick) / schedule.ms) + 1) * schedule.ms;
}

/** How many ticks lie after a time, up to and with `tick`. */
export function ticksSince(schedule: Schedule, time: number, tick: number): number {
  if ("ms" in schedule) return Math.max(0, Math.ceil((tick - time) / schedule.ms));
  return catchUp(schedule, time, tick)[0];
}

/** The cron ticks after `due`, up to and with `now`, and the one that follows them. */
export function catchUp(
  calendar: Calendar,
  due: number,
  now: number,
): [missed: number, latest: number, next: number | undefined] {
  let missed = 0;
  let next = calendar.next(due);
  while (next !== undefined && next <= now && missed < MOST_COUNTED) {
    [due, next] = [next, calendar.next(next)];
    missed++;
  }
  return [missed, due, next !== undefined && next <= now ? calendar.next(now) : next];
}
