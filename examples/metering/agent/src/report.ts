import type { Storage } from "metering-core";

/** A table of what the store holds from a time on. */
export async function report(storage: Storage, since: number): Promise<string> {
  const rows = [["meter", "samples", "min", "max", "last", "unit"]];
  for (const meter of (await storage.meters()).toSorted()) {
    const samples = await storage.query(meter, since);
    const last = samples.at(-1);
    if (!last) continue;
    const values = samples.map(({ value }) => value).toSorted((a, b) => a - b);
    const figures = [samples.length, values[0]!, values.at(-1)!, last.value];
    rows.push([meter, ...figures.map((figure) => `${Number(figure.toFixed(1))}`), last.unit]);
  }
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  const pad = (cell: string, column: number): string =>
    column === 0 || column === 5 ? cell.padEnd(widths[column]!) : cell.padStart(widths[column]!);
  return rows.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}
