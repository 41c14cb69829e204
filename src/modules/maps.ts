// Reads the `exports` and `imports` of a manifest by Node's rules, with Node's error codes. Node has no
// way to resolve an import as if from another folder. A property test holds this to what Node does.
// https://nodejs.org/api/esm.html#resolution-algorithm-specification
import type { PackageJson } from "../manifest/json.js";
import { quote, showValue } from "../support/text.js";
import { codeOf, isList, isRecord } from "../support/values.js";

const NOT_EXPORTED = "ERR_PACKAGE_PATH_NOT_EXPORTED";
const NOT_DEFINED = "ERR_PACKAGE_IMPORT_NOT_DEFINED";
const BAD_TARGET = "ERR_INVALID_PACKAGE_TARGET";
const BAD_MAP = "ERR_INVALID_PACKAGE_CONFIG";

interface Request {
  readonly conditions: readonly string[];
  /** What a pattern's `*` stands for. */
  readonly star: string | undefined;
  /** Whether a target may name another package, as it may in `imports`. */
  readonly allowsPackages: boolean;
}

/** `null` shuts a request out. `undefined` means that no condition matched, so the search goes on. */
type Answer = string | null | undefined;

/** The target for a key such as `.`, `./x` or `#x`. It is a relative URL, or the name of a package. */
export function targetFor(json: PackageJson, key: string, conditions: readonly string[]): string {
  const isImport = key.startsWith("#");
  const map = isImport ? json.imports : subpathsOf(json.exports);
  const match = isRecord(map) ? bestMatch(map, key) : undefined;
  const target =
    match && follow(match.target, { conditions, star: match.star, allowsPackages: isImport });
  if (typeof target === "string") return target;
  throw isImport
    ? mapError(NOT_DEFINED, `${quote(key)} is not defined by "imports"`)
    : mapError(NOT_EXPORTED, `${quote(key)} is not defined by "exports"`);
}

/** Whether an error says only that a map has nothing for a key. */
export function isNotListed(error: unknown): boolean {
  return codeOf(error) === NOT_EXPORTED || codeOf(error) === NOT_DEFINED;
}

/** An `exports` with no subpaths in it is short for the main export. */
function subpathsOf(exports: unknown): unknown {
  const keys = isRecord(exports) ? Object.keys(exports) : [];
  const subpaths = keys.filter((key) => key.startsWith("."));
  if (subpaths.length === 0)
    return typeof exports === "object" || typeof exports === "string" ? { ".": exports } : {};
  if (subpaths.length === keys.length) return exports;
  throw mapError(BAD_MAP, '"exports" mixes subpaths with conditions');
}

/** The key itself, or else the pattern with the longest start, and of those the longest. */
function bestMatch(
  map: Record<string, unknown>,
  key: string,
): { target: unknown; star?: string } | undefined {
  if (Object.hasOwn(map, key) && !key.includes("*") && !key.endsWith("/"))
    return { target: map[key] };
  const [best] = Object.keys(map)
    .filter((pattern) => {
      const [start, end, more] = pattern.split("*") as [string, string?, string?];
      if (end === undefined || more !== undefined || key.length < pattern.length) return false;
      return key.startsWith(start) && key.endsWith(end);
    })
    .toSorted((a, b) => b.indexOf("*") - a.indexOf("*") || b.length - a.length);
  if (best === undefined) return undefined;
  const at = best.indexOf("*");
  return { target: map[best], star: key.slice(at, key.length - (best.length - at - 1)) };
}

function follow(target: unknown, request: Request): Answer {
  if (target === null) return null;
  if (isList(target)) return firstValid(target, request);
  if (!isRecord(target)) return fillIn(target, request);
  const names = Object.keys(target);
  if (names.some((name) => /^(?:0|[1-9]\d*)$/.test(name)))
    throw mapError(BAD_MAP, "a condition may not be a number");
  for (const name of names) {
    if (name !== "default" && !request.conditions.includes(name)) continue;
    const answer = follow(target[name], request);
    if (answer !== undefined) return answer;
  }
  return undefined;
}

/** In a list, a bad target and a `null` count only if no later item gives a target. */
function firstValid(targets: readonly unknown[], request: Request): Answer {
  let last: unknown = targets.length === 0 ? null : undefined;
  for (const target of targets) {
    try {
      const answer = follow(target, request);
      if (typeof answer === "string") return answer;
      if (answer === null) last = null;
    } catch (error) {
      if (codeOf(error) !== BAD_TARGET) throw error;
      last = error;
    }
  }
  if (last === null || last === undefined) return last;
  throw last;
}

function fillIn(target: unknown, { star, allowsPackages }: Request): string {
  const isValid =
    typeof target === "string" &&
    (target.startsWith("./")
      ? !leavesPackage(target.slice(2))
      : allowsPackages && !/^(?:#|\/|\.\.\/)/.test(target) && !URL.canParse(target));
  if (!isValid)
    throw mapError(BAD_TARGET, `the target ${showValue(target)} is not a path inside the package`);
  if (star === undefined) return target;
  if (leavesPackage(star))
    throw mapError("ERR_INVALID_MODULE_SPECIFIER", `${quote(star)} leaves the package`);
  return target.split("*").join(star);
}

function leavesPackage(relative: string): boolean {
  const decoded = relative.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  return /(?:^|[/\\])(?:\.\.?|node_modules)(?:[/\\]|$)/i.test(decoded);
}

function mapError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}
