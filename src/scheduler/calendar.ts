import { croner } from "../lazy/cron.js";
import { changeBetween, zoneOf, type Zone } from "./time-zone.js";

/** Times on the calendar. */
export interface CronOptions {
  /** Five fields, or six with seconds first. */
  readonly cron: string;
  /** An IANA name such as `"Europe/Oslo"`. By default it is the machine's zone. */
  readonly timezone?: string | undefined;
}

/** The first time after `from`, if there is one. Both are milliseconds since the epoch. */
type Next = (from: number) => number | undefined;

export interface Calendar extends CronOptions {
  readonly next: Next;
}

/** Clocks change by less than this, and never twice within it. */
const DAY = 86_400_000;

export function calendarOf(cron: string, timezone: string | undefined): Calendar {
  const find = finderOf(cron, timezone);
  // Plugins that share a schedule ask the same question one after another, and it is a slow one.
  let last: [from: number, next: number | undefined] | undefined;
  const next: Next = (from) => {
    if (!last || from < last[0] || from >= (last[1] ?? Infinity)) last = [from, find(from)];
    return last[1];
  };
  return { cron, timezone, next };
}

/** croner loses or doubles some times where the clocks change, so it is only asked about a clock that never does. */
function finderOf(cron: string, timezone: string | undefined): Next {
  const { Cron, CronPattern } = croner();
  const zone = zoneOf(timezone);
  // Without a function to call, croner starts no timer.
  const pattern = new Cron(cron, { utcOffset: 0 });
  if (pattern.getOnce()) {
    // It also takes a date in place of a pattern.
    const at = new Cron(cron, timezone === undefined ? {} : { timezone }).getOnce()!.getTime();
    return (from) => (from < at ? at : undefined);
  }
  const onClock: Next = (from) => pattern.nextRun(new Date(from))?.getTime();
  const fields = cron.trim().split(/\s+/);
  const minutes = fields[fields.length > 5 ? 1 : 0]!;
  const isFrequent = minutes.startsWith("*") || new CronPattern(cron).hour.every(Boolean);
  return (from) => {
    let found = nextInZone(onClock, zone, from);
    if (isFrequent) return found;
    while (found !== undefined && isRepeat(zone, found)) found = nextInZone(onClock, zone, found);
    return found;
  };
}

/** The next moment at which the zone's clocks show a time of the pattern, or jump over one. */
function nextInZone(onClock: Next, zone: Zone, from: number): number | undefined {
  let time = Math.floor(from);
  for (;;) {
    const [old, offset] = [zone(time), zone(time + 1)];
    const shown = onClock(time + Math.min(old, offset));
    if (shown === undefined) return undefined;
    const found = Math.max(time + 1, shown - offset);
    const limit = Math.min(found, time + DAY);
    if (zone(limit) !== offset) time = changeBetween(zone, time + 1, limit) - 1;
    else if (limit === found) return found;
    else time = Math.max(limit, found - DAY);
  }
}

/** Whether the clocks showed this time once already, before they went back. */
function isRepeat(zone: Zone, time: number): boolean {
  const old = zone(time - DAY);
  const back = old - zone(time);
  return back > 0 && zone(time - back) === old;
}
