import { messageOf } from "./text.js";
import { isObjectLike } from "./values.js";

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

/** A short word or number may well be part of the message itself. */
const COMMON = /^(?:[^]{0,3}|[a-z]{1,7}|-?\d{1,4})$/;

/** A schema's message, less any part of the value that it repeats. */
export function withoutValue(message: string, value: unknown): string {
  // Valibot and ArkType end with the value.
  let rest = message.replace(
    /(?<=\b(?:received|was) )(?:["'[{][^]*["'\]}]|-?\d[\w.+-]*)(?=\)?$)/i,
    HIDDEN,
  );
  const texts = leavesOf(value).flatMap((leaf) => [
    leaf,
    leaf.trim(),
    JSON.stringify(leaf).slice(1, -1),
  ]);
  for (const text of new Set(texts.toSorted((a, b) => b.length - a.length))) {
    if (text === "" || !rest.includes(text)) continue;
    rest = rest.replaceAll(COMMON.test(text) ? inQuotes(text) : text, HIDDEN);
  }
  return rest;
}

function inQuotes(text: string): RegExp {
  return new RegExp(`(?<=["'\`])${text.replace(/[^\w\s]/g, "\\$&")}(?=\\\\*["'\`])`, "g");
}

/** The text of each string, number and URL in a value. Keys are no secret. */
function leavesOf(value: unknown, seen = new Set<unknown>()): string[] {
  if (typeof value === "string" || typeof value === "number" || value instanceof URL)
    return [String(value)];
  if (typeof value !== "object" || value === null || seen.has(value) || seen.size > 1_000)
    return [];
  seen.add(value);
  return Object.values(value).flatMap((item) => leavesOf(item, seen));
}
