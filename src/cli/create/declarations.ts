// Reads a contract's members from the text of its declaration file. It only improves what `create`
// writes, so it needs no compiler, and may find nothing.
import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { attempt, groupBy } from "../../support/values.js";

export interface Member {
  readonly name: string;
  /** As it is declared, on one line and with no modifiers. */
  readonly text: string;
  readonly isAbstract: boolean;
  readonly isMethod: boolean;
}

export interface Declarations {
  /** The declarations of each member. A method with overloads has several. */
  readonly members: ReadonlyMap<string, readonly Member[]>;
  /** How many type parameters the class has that have no default. */
  readonly typeParameters: number;
}

const MEMBER =
  /^((?:(?:abstract|public|protected|readonly|override|declare|get)\s+)*)([\w$]+)\??\s*([<(:])/;

/** Looks beside each of `files`, and then in the whole package, for a class with one of these names. */
export function declarationsOf(
  names: readonly string[],
  files: readonly (string | undefined)[],
  dir: string,
): Declarations | undefined {
  const beside = files.flatMap((file) => file?.replace(/\.([cm]?)js$/, ".d.$1ts") ?? []);
  const wanted = names.filter((name) => /^\w+$/.test(name));
  const start = new RegExp(`\\bclass (?:${wanted.join("|")})\\b`);
  for (const file of [...beside.filter(isDeclaration), ...declarationFiles(dir)]) {
    const text = attempt(() => readFileSync(file, "utf8"))?.replace(
      /\/\*[^]*?\*\/|^\s*\/\/.*/gm,
      "",
    );
    const match = text && start.exec(text);
    if (match) return classAt(text.slice(match.index + match[0].length));
  }
  return undefined;
}

/** `text` starts just after the name of a class. Its body starts at the first `{` that is in no `<>`. */
function classAt(text: string): Declarations {
  let [depth, typeParameters, isCounting] = [0, 0, text.startsWith("<")];
  for (const { 0: mark, index } of text.matchAll(/=>|[<>{}()[\],=]/g)) {
    if (mark === "{" && depth === 0)
      return {
        members: groupBy(membersIn(text.slice(index + 1)), ({ name }) => name),
        typeParameters,
      };
    // A parameter ends at a `,` or at the last `>`. After one with a default, all have defaults.
    if (depth === 1 && mark === "=") isCounting = false;
    if (depth === 1 && isCounting && (mark === "," || mark === ">")) typeParameters++;
    if ("<{([".includes(mark)) depth++;
    if (">})]".includes(mark) && --depth === 0) isCounting = false;
  }
  return { members: new Map(), typeParameters };
}

function isDeclaration(file: string): boolean {
  return /\.d\.[cm]?ts$/.test(file);
}

function declarationFiles(dir: string): string[] {
  return (attempt(() => readdirSync(dir, { withFileTypes: true })) ?? []).flatMap((item) => {
    const file = path.join(dir, item.name);
    if (!item.isDirectory()) return isDeclaration(file) ? file : [];
    return /^(?:\.|node_modules$)/.test(item.name) ? [] : declarationFiles(file);
  });
}

/** `body` starts just inside a class. A member ends at a `;` that is in no braces. */
function* membersIn(body: string): Generator<Member> {
  let [depth, from] = [0, 0];
  for (const { 0: mark, index } of body.matchAll(/[{};]/g)) {
    if (mark !== ";") depth += mark === "{" ? 1 : -1;
    if (depth < 0) return;
    if (mark !== ";" || depth > 0) continue;
    const line = body.slice(from, index).replace(/\s+/g, " ").trim();
    from = index + 1;
    const [, modifiers = "", name, next] = MEMBER.exec(line) ?? [];
    if (name === undefined) continue;
    const isMethod = next !== ":" && !/\bget\b/.test(modifiers);
    yield {
      name,
      text: line.slice(modifiers.length),
      isAbstract: modifiers.includes("abstract"),
      isMethod,
    };
  }
}
