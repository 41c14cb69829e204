import { v8 } from "../lazy/core.js";

/** The bytes that long-lived objects may take. V8's own figure adds the room for young ones. */
export function heapLimit(): number {
  const flags = `${process.env.NODE_OPTIONS} ${process.execArgv.join(" ")}`;
  const stated = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1];
  return Number(stated) * 2 ** 20 || v8().getHeapStatistics().heap_size_limit;
}
