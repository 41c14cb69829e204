import { messageOf } from "./text.js";
import { isObjectLike, isRecord } from "./values.js";

const HIDDEN = "<hidden>";

/** What a parser threw, less the part of its input that it shows. */
export function messageWithoutInput(thrown: unknown): string {
  if (!isObjectLike(thrown) || typeof thrown.message !== "string") return messageOf(thrown);
  // JSON.parse quotes its input, and YAML parsers show it on the lines after the first.
  const [first] = thrown.message
    .replace(/(?:, )?(?:\.\.\.)?"[^]*"(?:\.\.\.)? is not valid JSON$/, ", so it is not valid JSON")
    .split("\n");
  return messageOf({ name: thrown.name, message: first!.replace(/^, so |:$/g, "") });
}

/** A short word or number, which may well be part of the message itself. */
const COMMON = /^(?:[^]{0,3}|[a-z]{1,7}|-?\d{1,4})$/;

/** Text this long is in a message only because it was put there, so it is hidden even inside a word. */
const LONG = 16;

/** How the messages of Valibot and ArkType end with the value. */
const LAST_WORDS =
  /(?<=\breceived )(?:["'[{][^]*["'\]}]|-?\d[\w.+-]*)(?=\)?$)|(?<=\(was )(?:["'[{][^]*["'\]}]|-?\d[\w.+-]*)(?=\)$)/i;

/** Returns a function that takes the parts of `whole` out of a schema's message about one `part` of it. */
export function hiderOf(whole: unknown): (message: string, part: unknown) => string {
  const texts = [...new Set(textsOf(whole))];
  return (message, part) =>
    withoutValues(
      message,
      part,
      texts.filter((text) => message.includes(text)),
    );
}

function withoutValues(message: string, part: unknown, others: readonly string[]): string {
  const own = textsOf(part);
  const keys = isRecord(part) ? Object.keys(part) : [];
  const longestFirst = [...new Set([...own, ...others])].toSorted((a, b) => b.length - a.length);
  let rest = message.replace(LAST_WORDS, HIDDEN);
  for (const text of longestFirst) {
    if (text === "" || !rest.includes(text)) continue;
    const escaped = text.replace(/[^\w\s]/g, "\\$&");
    if (text.length >= LONG) rest = rest.replaceAll(text, HIDDEN);
    else if (!COMMON.test(text))
      rest = rest.replace(new RegExp(`(?<![^\\W_])${escaped}(?!-?[^\\W_])`, "g"), HIDDEN);
    else if (own.includes(text) && !keys.includes(text))
      rest = rest.replace(new RegExp(`(?<=["'\`])${escaped}(?=\\\\*["'\`])`, "g"), HIDDEN);
  }
  return rest;
}

/** Each way in which a message may write the leaves of a value. */
function textsOf(value: unknown): string[] {
  return leavesOf(value).flatMap((leaf) => [leaf, leaf.trim(), JSON.stringify(leaf).slice(1, -1)]);
}

/** The text of each string, number, URL and Buffer in a value. Keys are no secret. */
function leavesOf(value: unknown, seen = new Set<unknown>()): string[] {
  if (["string", "number", "bigint"].includes(typeof value) || value instanceof URL)
    return [String(value)];
  if (value instanceof Uint8Array) return [new TextDecoder().decode(value)];
  if (typeof value !== "object" || value === null || seen.has(value) || seen.size > 1_000)
    return [];
  seen.add(value);
  const items =
    value instanceof Set || value instanceof Map ? [...value.values()] : Object.values(value);
  return items.flatMap((item) => leavesOf(item, seen));
}
