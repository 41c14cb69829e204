/** Callbacks for {@link walkJson}. The top value's members are at depth 1. */
export interface JsonVisitor {
  /** An object or array opens at `offset`. Its members will be at `depth`. */
  open?(offset: number, depth: number): void;
  /** The object or array whose members were at `depth` ends just before `offset`. */
  close?(offset: number, depth: number): void;
  /** A member begins. `key` reads its key, and is absent for an item of an array. */
  member?(depth: number, key: (() => string) | undefined): void;
}

export interface JsonSyntaxError {
  readonly offset: number;
  readonly expected: string;
}

const SPACE = /[ \t\r\n]*/y;
const SCALAR = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
// oxlint-disable-next-line no-control-regex
const PLAIN = /[^"\\\u0000-\u001f]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;

/**
 * Walks JSON text without building it, and returns its first syntax error. It tells what
 * `JSON.parse` does not: where an error is, the order and repeats of keys, and the size of a
 * value before memory is spent on it.
 */
export function walkJson(text: string, visitor: JsonVisitor = {}): JsonSyntaxError | undefined {
  const inObject = new Uint8Array(text.length + 1);
  let depth = 0;
  let at = 0;
  const skip = (pattern: RegExp): boolean => {
    pattern.lastIndex = at;
    if (!pattern.test(text)) return false;
    at = pattern.lastIndex;
    return true;
  };
  const take = (char: string): boolean => {
    if (text.charCodeAt(at) <= 32) skip(SPACE);
    if (text[at] !== char) return false;
    at++;
    return true;
  };
  const restOfString = (): boolean => {
    do skip(PLAIN);
    while (skip(ESCAPE));
    if (text[at] !== '"') return false;
    at++;
    return true;
  };
  const closes = (): boolean => {
    if (!take(inObject[depth] ? "}" : "]")) return false;
    visitor.close?.(at, depth);
    depth--;
    return true;
  };
  const error = (expected: string): JsonSyntaxError => ({ offset: at, expected });
  const badString = "a closing quote or a valid escape (double each backslash)";

  for (;;) {
    if (inObject[depth]) {
      if (!take('"')) return error("a key in double quotes");
      const start = at - 1;
      if (!restOfString()) return error(badString);
      const end = at;
      if (!take(":")) return error("a colon");
      visitor.member?.(depth, () => JSON.parse(text.slice(start, end)) as string);
    } else if (depth > 0) {
      visitor.member?.(depth, undefined);
    }
    if (take("{") || take("[")) {
      inObject[++depth] = text[at - 1] === "{" ? 1 : 0;
      visitor.open?.(at - 1, depth);
      if (!closes()) continue;
    } else if (take('"')) {
      if (!restOfString()) return error(badString);
    } else if (!skip(SCALAR)) {
      return error("a value");
    }
    while (depth > 0 && closes());
    if (depth === 0)
      return skip(SPACE) && at === text.length ? undefined : error("the end of the file");
    if (!take(",")) return error(`a comma or ${inObject[depth] ? "}" : "]"}`);
  }
}
