import { label, type EntryPoint } from "../entry-point.js";
import { OrderCycleError } from "../errors.js";
import { listOf, quote } from "../support/text.js";
import { append } from "../support/values.js";

export interface Order<E> {
  readonly ordered: readonly E[];
  readonly cycles: readonly OrderCycleError[];
}

interface Vertex<E> {
  readonly entry: E;
  /** The place in discovery order. */
  readonly found: number;
  /** The place by priority. */
  rank: number;
  /** The vertices that must come earlier. */
  readonly needs: Vertex<E>[];
  /** Tarjan's bookkeeping: when it was reached, and the earliest open vertex that it leads to. */
  reached: number;
  low: number;
  next: number;
  placed: boolean;
}

/**
 * Sorts by `priority`, stably, then pulls forward whatever `before` and `after` put ahead of an
 * entry. The members of a cycle stay together, in discovery order.
 */
export function orderEntries<E extends EntryPoint>(entries: readonly E[]): Order<E> {
  if (
    entries.every(
      ({ priority, before, after }) => priority === 0 && before.length + after.length === 0,
    )
  ) {
    return { ordered: entries, cycles: [] };
  }
  const groups = components(graphOf(entries)).map((group) =>
    group.toSorted((a, b) => a.found - b.found).map(({ entry }) => entry),
  );
  return {
    ordered: groups.flat(),
    cycles: groups.filter((group) => group.length > 1).map(cycleError),
  };
}

function graphOf<E extends EntryPoint>(entries: readonly E[]): Vertex<E>[] {
  const vertices = entries
    .map((entry, found): Vertex<E> => ({
      entry,
      found,
      rank: 0,
      needs: [],
      reached: 0,
      low: 0,
      next: 0,
      placed: false,
    }))
    .toSorted((a, b) => b.entry.priority - a.entry.priority);
  const named = new Map<string, Vertex<E>[]>();
  vertices.forEach((vertex, rank) => {
    vertex.rank = rank;
    append(named, vertex.entry.name, vertex);
    append(named, vertex.entry.package.name, vertex);
  });
  for (const vertex of vertices) {
    const { before, after } = vertex.entry;
    for (const other of after.flatMap((name) => named.get(name) ?? [])) vertex.needs.push(other);
    for (const other of before.flatMap((name) => named.get(name) ?? [])) other.needs.push(vertex);
  }
  for (const { needs } of vertices) needs.sort((a, b) => a.rank - b.rank);
  return vertices;
}

/** Tarjan's strongly connected components, which come out needs first. A loop, as chains may be long. */
function components<E>(vertices: readonly Vertex<E>[]): Vertex<E>[][] {
  const groups: Vertex<E>[][] = [];
  const open: Vertex<E>[] = [];
  const path: Vertex<E>[] = [];
  let clock = 0;
  const enter = (vertex: Vertex<E>): void => {
    vertex.reached = vertex.low = ++clock;
    open.push(vertex);
    path.push(vertex);
  };
  for (const start of vertices) {
    if (start.reached === 0) enter(start);
    for (let vertex; (vertex = path.at(-1));) {
      const need = vertex.needs[vertex.next];
      if (need?.reached === 0) {
        enter(need);
      } else if (need) {
        if (!need.placed) vertex.low = Math.min(vertex.low, need.low);
        vertex.next++;
      } else {
        path.pop();
        if (vertex.low !== vertex.reached) continue;
        const group = open.splice(open.lastIndexOf(vertex));
        for (const member of group) member.placed = true;
        groups.push(group);
      }
    }
  }
  return groups;
}

function cycleError(members: readonly EntryPoint[]): OrderCycleError {
  return new OrderCycleError(
    `The "before" and "after" of these ${quote(members[0]!.namespace)} plugins form a cycle: ` +
      `${listOf(members.map(label))}. They keep discovery order. Remove one of the constraints.`,
  );
}
