import type { EntryPoint } from "longshore";
import { scaleFor, type Sample, type Storage } from "metering-core";

/** Which package supplied each plugin, as in "cpu, memory from metering-core 1.0.0". */
export function origins(
  ...managers: { extensions: readonly { entryPoint: EntryPoint }[] }[]
): string {
  const entries = managers.flatMap(({ extensions }) =>
    extensions.map(({ entryPoint }) => entryPoint),
  );
  const packages = groups(entries, ({ package: from }) => `${from.name} ${from.version}`);
  const parts = packages.map(
    ([from, own]) => `${own.map(({ name }) => name).join(", ")} from ${from}`,
  );
  return parts.join("; ") || "nothing";
}

/** A table of what the store holds from a time on. */
export async function report(storage: Storage, since: number): Promise<string> {
  const rows = [["meter", "samples", "min", "max", "last", "unit"]];
  for (const [meter, samples] of groups(
    await samplesOf(storage, since),
    (sample) => sample.meter,
  )) {
    const last = samples.at(-1)!;
    const values = samples.map(({ value }) => value).toSorted((a, b) => a - b);
    const [unit, write] = scaleFor(values.at(-1)!, last.unit);
    rows.push([
      meter,
      `${samples.length}`,
      ...[values[0]!, values.at(-1)!, last.value].map(write),
      unit,
    ]);
  }
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  const pad = (cell: string, column: number): string =>
    column === 0 || column === 5 ? cell.padEnd(widths[column]!) : cell.padStart(widths[column]!);
  return rows.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}

async function samplesOf(storage: Storage, since: number): Promise<Sample[]> {
  if (storage.queryAll) return storage.queryAll(since);
  const lists: Sample[][] = [];
  for (const meter of await storage.meters()) lists.push(await storage.query(meter, since));
  return lists.flat();
}

/** In the order of their keys. */
function groups<T>(items: readonly T[], keyOf: (item: T) => string): [string, T[]][] {
  const found = new Map<string, T[]>();
  for (const item of items) {
    if (!found.has(keyOf(item))) found.set(keyOf(item), []);
    found.get(keyOf(item))!.push(item);
  }
  return [...found].toSorted(([a], [b]) => (a < b ? -1 : 1));
}
