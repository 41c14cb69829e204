import { existsSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { UsageError } from "../../errors.js";
import { readPackageJson } from "../../manifest/package-json.js";
import { expectOption } from "../../support/options.js";
import { printable } from "../../support/text.js";
import { toList } from "../../support/values.js";
import { ancestors, pnpProject, realPath } from "./locate.js";

/** A directory, a file or a `file:` URL. It stands for the nearest package at or above it. */
export type Root = string | URL;

/** Builds drop a package.json with only these keys into `dist`, to set the module format. */
const MARKER_KEYS = ["type", "sideEffects"];

const EVAL_FLAG = /^(?:-e|-p|-pe|--eval|--print)(?:=|$)/;

/** The real folders of the root packages. A path with no package above it stands for itself. */
export function resolveRoots(root: Root | readonly Root[] | undefined): string[] {
  if (root === undefined) return [...new Set(defaultRoots())];
  const roots = toList(root);
  expectOption(roots.length > 0, "root", "a path, a file: URL or a list of at least one", root);
  const dirs = roots.map((given) => {
    const start = toPath(given, "root");
    if (!existsSync(start)) {
      throw new UsageError(
        `The root ${printable(start)} does not exist. Pass a file or folder of your package, such as import.meta.url.`,
      );
    }
    return packageOrSelf(realPath(start));
  });
  return [...new Set(dirs)];
}

export function toPath(given: Root, option: string): string {
  const text = typeof given === "string" ? given : (given as URL | undefined)?.href;
  const valid = typeof text === "string" && text !== "" && !/^(?!file:)[a-z]{2,}:\/\//i.test(text);
  expectOption(valid, option, "a path or a file: URL", given);
  return path.resolve(text!.startsWith("file:") ? fileURLToPath(text!) : text!);
}

function defaultRoots(): string[] {
  const script = mainScript();
  if (script === undefined) return [packageOrSelf(realPath(process.cwd()))];

  // `node app` may leave out the extension, in which case only the folder can be followed.
  const exists = existsSync(script);
  const real = realPath(exists ? script : path.dirname(script));
  const own = nearestPackage(real) ?? (exists ? path.dirname(real) : real);
  // A linked tool lies in node_modules only by the path that it was started with.
  const installer = installerOf(script) ?? installerOf(real);
  if (installer === undefined) return [own];

  const project = realPath(pnpProject(own) ?? installer);
  const cwd = realPath(process.cwd());
  const current = isInside(project, cwd) ? nearestPackage(cwd) : undefined;
  if (current !== undefined && isInside(project, current)) return [own, current];
  // The prefix of a global install is no package, and whatever lies above it is unrelated.
  return isPackage(project) ? [own, project] : [own];
}

function mainScript(): string | undefined {
  const script = process.argv[1];
  if (script === undefined || !path.isAbsolute(script)) return undefined;
  return process.execArgv.some((flag) => EVAL_FLAG.test(flag)) ? undefined : script;
}

/** The folder that holds the outermost `node_modules` on the way to `file`. */
export function installerOf(file: string, paths = path): string | undefined {
  const outermost = ancestors(file, paths).findLast(
    (dir) => paths.basename(dir) === "node_modules",
  );
  return outermost === undefined ? undefined : paths.dirname(outermost);
}

/** Whether `file` is `dir` or lies below it. */
export function isInside(dir: string, file: string, paths = path): boolean {
  const relative = paths.relative(dir, file);
  return relative !== ".." && !relative.startsWith(`..${paths.sep}`) && !paths.isAbsolute(relative);
}

function packageOrSelf(start: string): string {
  return nearestPackage(start) ?? start;
}

function nearestPackage(start: string): string | undefined {
  return ancestors(start).find(isPackage);
}

function isPackage(dir: string): boolean {
  // Most misses are answered here, because a failed open costs an exception.
  if (!existsSync(path.join(dir, "package.json"))) return false;
  try {
    const json = readPackageJson(dir);
    if (json === undefined) return false;
    return !("type" in json && Object.keys(json).every((key) => MARKER_KEYS.includes(key)));
  } catch {
    return true; // The scan reports the broken manifest. Climbing past it would hide the fault.
  }
}
