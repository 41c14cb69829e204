import fc from "fast-check";
import { expect, test } from "vitest";
import { calendarOf } from "../../src/scheduler/calendar.js";

const [MINUTE, DAY] = [60_000, 86_400_000];

function ticksOf(cron, timezone, from, to) {
  const { next } = calendarOf(cron, timezone);
  const ticks: number[] = [];
  for (let at = next(from); at !== undefined && at <= to; at = next(at)) ticks.push(at);
  return ticks;
}
const show = (ticks) => ticks.map((tick) => new Date(tick).toISOString().slice(5, 16));

test.for([
  ["2027-03-27T23:10Z", ["03-28T01:00", "03-28T12:30"]],
  ["2027-10-30T23:10Z", ["10-31T00:30", "10-31T13:30"]],
])("a list of hours runs once for each, on the day after %s", ([from, expected]) => {
  const start = Date.parse(from as string);
  expect(show(ticksOf("30 2,14 * * *", "Europe/Oslo", start, start + DAY))).toEqual(expected);
});

test("a date in place of a pattern is one tick", () => {
  expect(show(ticksOf("2030-01-01T02:30:00", "Europe/Oslo", 0, Infinity))).toEqual(["01-01T01:30"]);
});

/** What the zone's clocks show at each quarter of an hour, for three days on each side of a change. */
function clocksAround(timeZone, day) {
  const format = new Intl.DateTimeFormat("sv", {
    timeZone,
    dateStyle: "short",
    timeStyle: "short",
  });
  return Array.from({ length: 6 * 96 }, (_, index) => {
    const time = Date.parse(day) - 3 * DAY + index * 15 * MINUTE;
    return { time, shown: Date.parse(`${format.format(time)}Z`) };
  });
}

test("around any change of the clocks, ticks are those of a walk along the clock", () => {
  const changes = [
    ["Europe/Oslo", "2027-03-28", "2027-10-31"],
    ["America/New_York", "2027-03-14", "2027-11-07"],
    ["America/Santiago", "2027-04-04", "2027-09-05"], // At midnight.
    ["Australia/Lord_Howe", "2027-04-04", "2027-10-03"], // By half an hour.
    ["Antarctica/Troll", "2027-03-28", "2027-10-31"], // By two hours.
  ].flatMap(([zone, ...days]) => days.map((day) => ({ zone, clocks: clocksAround(zone, day) })));
  const some = (values) => fc.subarray<number>(values, { minLength: 1 });
  fc.assert(
    fc.property(
      fc.constantFrom(...changes),
      fc.option(some([0, 15, 30, 45])),
      fc.option(some([0, 1, 2, 3, 14, 23])),
      fc.option(some([0, 1, 6])),
      fc.integer({ min: 0, max: 320 }),
      ({ zone, clocks }, minutes, hours, days, start) => {
        const matches = (date) =>
          (minutes?.includes(date.getUTCMinutes()) ?? true) &&
          (hours?.includes(date.getUTCHours()) ?? true) &&
          (days?.includes(date.getUTCDay()) ?? true);
        let latest = clocks[0]!.shown;
        const expected = clocks.filter(({ shown }) => {
          let isDue = (!minutes || !hours) && matches(new Date(shown));
          while (latest < shown) if (matches(new Date((latest += 15 * MINUTE)))) isDue = true;
          return isDue;
        });
        const cron = `${minutes?.join() ?? "*/15"} ${hours?.join() ?? "*"} * * ${days?.join() ?? "*"}`;
        const from = clocks[start]!.time;
        expect(ticksOf(cron, zone, from, clocks.at(-1)!.time)).toEqual(
          expected.map(({ time }) => time).filter((time) => time > from),
        );
      },
    ),
    { seed: 16, numRuns: 400 },
  );
});
