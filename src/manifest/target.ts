import { isBuiltin } from "../runtime/node.js";
import { quote } from "../support/text.js";
import { Fault } from "./fault.js";
import { MAX_TARGET_LENGTH } from "./limits.js";

/** A parsed `module[:qualified.name][ [extra, ...]]`. */
export interface Target {
  /** `.`, a path that starts with `./`, or a bare specifier. */
  readonly module: string;
  readonly attr: string | undefined;
  readonly extras: readonly string[];
}

const URL_LIKE = /^(?:(?:node|file|data|blob|https?|npm|jsr|bun):|[a-z][a-z\d+.-]+:\/\/)/i;
const ABSOLUTE = /^(?:\/|[a-z]:\/)/i;
const PACKAGE_NAME = /^(?:@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*$/;
// oxlint-disable-next-line no-control-regex
const NOT_IN_MODULE = /[\u0000-\u001f]/;
const IDENTIFIER = /^[\w$\u00aa-\uffff]+$/;
const REFUSED_STEPS = ["__proto__", "prototype", "constructor"];
export const NO_EXTRAS: readonly string[] = Object.freeze([]);

export function isPackageName(name: string): boolean {
  return PACKAGE_NAME.test(name);
}

/** Whether a parsed module is a path inside its package. */
export function isPath(module: string): boolean {
  return module.startsWith("./");
}

/** The package that a bare specifier names. */
export function packageOf(specifier: string): string {
  return specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
}

export function parseTarget(text: string): Target {
  if (text.length > MAX_TARGET_LENGTH)
    throw new Fault("the target is longer than 4,096 characters. Shorten it");
  let rest = text.trim().replaceAll("\\", "/");
  let extras = NO_EXTRAS;
  if (rest.endsWith("]")) {
    const open = rest.lastIndexOf("[");
    if (open === -1)
      throw new Fault(`${quote(text)} has a "]" without a "[". Write extras as "[pg, redis]"`);
    extras = parseExtras(rest.slice(open + 1, -1));
    rest = rest.slice(0, open).trimEnd();
  }
  if (!isPath(rest)) refuseOutside(rest, text);
  const colon = rest.indexOf(":");
  if (colon === -1) return { module: parseModule(rest), attr: undefined, extras };
  const module = parseModule(rest.slice(0, colon).trimEnd());
  return { module, attr: parseAttr(rest.slice(colon + 1).trimStart()), extras };
}

export function formatTarget({ module, attr, extras }: Target): string {
  const name = attr === undefined ? "" : `:${attr}`;
  return `${module}${name}${extras.length > 0 ? ` [${extras.join(", ")}]` : ""}`;
}

function refuseOutside(rest: string, text: string): void {
  if (ABSOLUTE.test(rest)) {
    throw new Fault(
      `${quote(text)} is an absolute path. Use a path inside the package, such as "./index.js"`,
    );
  }
  if (URL_LIKE.test(rest)) {
    throw new Fault(
      `${quote(text)} is a URL or a built-in. Use a path inside the package, starting with "./"`,
    );
  }
}

function parseModule(text: string): string {
  if (text === "") {
    throw new Fault(
      `the target names no module. Write "./file.js:Export", or "." for the main export`,
    );
  }
  if (NOT_IN_MODULE.test(text)) {
    throw new Fault(
      `${quote(text)} holds a control character. Write paths with "/", or double each backslash`,
    );
  }
  // A last slash goes, unless what it follows would then read as the end of extras or as padding.
  const path = `${normalise(text)}/`.replace(/(?<![\]\s])\/$/, "");
  if (path === ".." || path.startsWith("../")) {
    throw new Fault(
      `${quote(text)} leaves the package. Name another package by its specifier instead`,
    );
  }
  if (path === ".") return ".";
  if (isPath(text) || path.startsWith(".") || text.split("/").includes("..")) return `./${path}`;
  if (isBuiltin(path)) {
    throw new Fault(
      `${quote(path)} is a Node built-in. If you mean a file, write ${quote(`./${path}`)}`,
    );
  }
  return path;
}

/** A relative path without its empty steps, its "." steps, and each ".." that can be resolved. */
function normalise(relative: string): string {
  const steps: string[] = [];
  for (const step of relative.split("/")) {
    if (step === ".." && steps.length > 0 && steps.at(-1) !== "..") steps.pop();
    else if (step !== "" && step !== ".") steps.push(step);
  }
  return steps.join("/") || ".";
}

function parseAttr(text: string): string {
  for (const step of text.split(".")) {
    if (!IDENTIFIER.test(step)) {
      throw new Fault(
        `${quote(text)} is not the name of an export. Write "module:Name" or "module:a.b"`,
      );
    }
    if (REFUSED_STEPS.includes(step)) {
      throw new Fault(
        `a target may not go through ${quote(step)}. Export the value under a name of its own`,
      );
    }
  }
  return text;
}

function parseExtras(text: string): readonly string[] {
  if (text.trim() === "") return NO_EXTRAS;
  const extras = text.split(",").map((extra) => extra.trim());
  const bad = extras.find((extra) => !isPackageName(extra));
  if (bad !== undefined) {
    throw new Fault(`the extra ${quote(bad)} is not a package name. Write extras as "[pg, redis]"`);
  }
  return Object.freeze(extras);
}
