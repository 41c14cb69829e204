import { UsageError } from "../errors.js";
import { croner } from "../lazy/cron.js";
import type { Log } from "../support/log.js";
import { expectName } from "../support/options.js";
import { messageOf, quote, sentence } from "../support/text.js";
import { warnOfUnknown } from "../support/unknown-options.js";
import { isRecord } from "../support/values.js";
import { toMilliseconds, type Duration } from "../support/duration.js";

/** Times on the calendar. */
export interface CronOptions {
  /** Five fields, or six with seconds first. */
  readonly cron: string;
  /** An IANA name such as `"Europe/Oslo"`. By default it is the machine's zone. */
  readonly timezone?: string | undefined;
}

/** When a plugin runs: at an interval, or by the calendar. */
export type Every = Duration | CronOptions;

export interface Interval {
  readonly ms: number;
}

export interface Calendar extends CronOptions {
  /** The first time after `from`, if there is one. Both are milliseconds since the epoch. */
  next(from: number): number | undefined;
}

export type Schedule = Interval | Calendar;

export function parseSchedule(name: string, every: unknown, log: Log): Schedule {
  if (!isRecord(every)) return { ms: toMilliseconds(name, every, 1) };
  warnOfUnknown(`\`${name}\``, every, { cron: true, timezone: true }, log);
  expectName(`${name}.cron`, every.cron);
  if (every.timezone !== undefined) expectName(`${name}.timezone`, every.timezone);
  const { cron, timezone } = every as unknown as CronOptions;
  try {
    const calendar = calendarOf(cron, timezone);
    if (calendar.next(Date.now()) === undefined) throw new RangeError("it never falls due");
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

const HOUR = 3_600_000;

export function calendarOf(cron: string, timezone: string | undefined): Calendar {
  // Without a function to call, croner starts no timer: it is only asked for dates.
  const pattern = new (croner().Cron)(cron, timezone === undefined ? {} : { timezone });
  const nextRun = (from: number): number | undefined => pattern.nextRun(new Date(from))?.getTime();
  // Plugins that share a schedule ask the same question one after another, and it is a slow one.
  let last: [from: number, next: number | undefined] | undefined;
  const next = (from: number): number | undefined => {
    if (last && from >= last[0] && from < (last[1] ?? Infinity)) return last[1];
    let found = nextRun(from);
    // In the hour that repeats when clocks go back, croner may answer with the first pass through it.
    for (let probe = from; found !== undefined && found <= from;)
      found = nextRun((probe += HOUR / 60));
    last = [from, found];
    return found;
  };
  return { cron, timezone, next };
}

/** Where in its period a plugin's runs start. `fraction` is from 0 to 1. */
export function offsetOf(schedule: Schedule, jitter: number, fraction: number): number {
  if (jitter === 0) return 0;
  const first = "ms" in schedule ? 0 : (schedule.next(Date.now()) ?? 0);
  const period = "ms" in schedule ? schedule.ms : (schedule.next(first) ?? Infinity) - first;
  return Math.floor(Math.min(jitter, period) * fraction);
}
