import { tokensOf } from "../lazy/tokens.js";
import { sourceText } from "../support/values.js";

/** What a constructor does with a list of arguments: hands it to `super` whole, uses it, or takes none. */
export type Forwarding = "whole" | "used" | "none";

const BLANK = ["WhiteSpace", "LineTerminatorSequence", "MultiLineComment", "SingleLineComment"];

/**
 * For a subclass with no required parameter. Nothing at run time says whether a class has a constructor
 * of its own, short of running it, so this reads its tokens.
 */
export function forwardingOf(target: object): Forwarding {
  const source = sourceText(target);
  if (!source.includes("constructor")) return "whole";
  const tokens = [...tokensOf(source)].filter(({ type }) => !BLANK.includes(type));
  const own =
    tokens[0]?.value === "class" ? constructorIn(tokens.map(({ value }) => value)) : undefined;
  if (!own) return "whole";
  const list = own[0] === "(" && own[1] === "..." ? own[2]! : "arguments";
  if (own.join(" ").includes(`super ( ... ${list} )`)) return "whole";
  return own.includes(list) ? "used" : "none";
}

/** The parameters and the body of a class's own constructor. */
function constructorIn(tokens: readonly string[]): string[] | undefined {
  let depth = 0;
  let start: number | undefined;
  for (const [index, token] of tokens.entries()) {
    const isMember = depth === 1 && tokens[index - 1] !== ".";
    if (isMember && token === "constructor" && tokens[index + 1] === "(") start ??= index + 1;
    if (["(", "[", "{"].includes(token)) depth++;
    if ([")", "]", "}"].includes(token)) depth--;
    if (start !== undefined && depth === 1 && token === "}") return tokens.slice(start, index);
  }
  return undefined;
}
