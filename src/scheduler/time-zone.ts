/** How far a zone's clocks are ahead of UTC at a time. Both are in milliseconds. */
export type Zone = (time: number) => number;

/** @throws `RangeError` for an unknown name. Without a name, it is the machine's zone. */
export function zoneOf(timeZone: string | undefined): Zone {
  if (timeZone === undefined) return (time) => -new Date(time).getTimezoneOffset() * 60_000;
  const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  return (time) => {
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(format.format(time)) ?? [];
    return (sign === "-" ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes));
  };
}

/** The first moment of the new offset, where the clocks change once between two times. */
export function changeBetween(zone: Zone, before: number, after: number): number {
  const old = zone(before);
  while (after - before > 1) {
    const middle = Math.floor((before + after) / 2);
    if (zone(middle) === old) before = middle;
    else after = middle;
  }
  return after;
}
