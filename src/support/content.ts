import { process } from "../runtime/node.js";
import { isPlain } from "./equal.js";
import { isList } from "./values.js";

/** What a value held at one moment, as a flat list. Later changes to the value do not reach it. */
export type Content = readonly unknown[];

/** Comes before the start of a part, its end, or a link back to a part that holds it. */
const MARK = Symbol("mark");

/** Below this depth, an object equals only itself. */
const DEEPEST = 100;

/**
 * Notes the content of a value from a configuration, in which the order of keys means nothing. A
 * function, or an instance of a class that is not built in, equals only itself.
 */
export function contentOf(value: unknown): Content {
  const content: unknown[] = [];
  const parents: unknown[] = [];
  const note = (item: unknown): void => {
    if (parents.includes(item)) return void content.push(MARK, parents.indexOf(item));
    const parts = parents.length < DEEPEST ? partsOf(item) : undefined;
    if (!parts) return void content.push(item);
    content.push(MARK, parts[0]);
    parents.push(item);
    for (const part of parts[1]) note(part);
    parents.pop();
    content.push(MARK, "end");
  };
  note(value);
  return content;
}

export function isSameContent(a: Content, b: Content): boolean {
  return a.length === b.length && a.every((item, index) => Object.is(item, b[index]));
}

function partsOf(value: unknown): [kind: string, parts: Iterable<unknown>] | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  if (isList(value)) return ["Array", value];
  if (isPlain(value) || value === process.env)
    return [
      "Object",
      Object.keys(value)
        .toSorted()
        .flatMap((key) => [key, Reflect.get(value, key) as unknown]),
    ];
  const kind = Object.prototype.toString.call(value).slice(8, -1);
  if (kind === "Date") return [kind, [Number(value)]];
  if (kind === "RegExp" || kind === "URL") return [kind, [(value as RegExp | URL).toString()]];
  if (kind === "ArrayBuffer") return [kind, new Uint8Array(value as ArrayBuffer)];
  const isIterable =
    /^(?:Map|Set|Headers|URLSearchParams|[A-Za-z0-9]+Array)$/.test(kind) &&
    Symbol.iterator in value;
  return isIterable ? [kind, value as Iterable<unknown>] : undefined;
}
