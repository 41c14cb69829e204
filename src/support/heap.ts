import { onDemand } from "../runtime/node.js";
import { flagValues } from "./flags.js";

/** The bytes that long-lived objects may take. V8's own figure adds the room for young ones. */
export function heapLimit(): number {
  const stated = flagValues("--max-old-space-size").at(-1);
  return Number(stated) * 2 ** 20 || onDemand.v8().getHeapStatistics().heap_size_limit;
}
