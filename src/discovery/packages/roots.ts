import { UsageError } from "../../errors.js";
import { parseField } from "../../manifest/field.js";
import type { PackageJson } from "../../manifest/json.js";
import {
  DEPENDENCY_FIELDS,
  dependencyNames,
  readPackageJson,
} from "../../manifest/package-json.js";
import { isPath } from "../../manifest/target.js";
import { findFile } from "../../modules/resolve.js";
import { ownDir, path, process } from "../../runtime/node.js";
import { exists, hiddenAdvice, modulePath, realPath } from "../../support/disk.js";
import { hasFlag } from "../../support/flags.js";
import { expectOption } from "../../support/options.js";
import { ancestors, currentDir, isInside, toPath, type Root } from "../../support/paths.js";
import { printable } from "../../support/text.js";
import { toList } from "../../support/values.js";
import { dependencyFolders, pnpProject } from "../../modules/locate.js";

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
    if (!exists(start)) {
      const advice =
        hiddenAdvice(start) ??
        "Pass a file or folder of your package. In a bundle, `import.meta.url` may be a path on the machine that built it: use `longshore generate` there";
      throw new UsageError(`The root ${printable(start)} does not exist. ${advice}.`);
    }
    const real = modulePath(start);
    return isPackage(real) ? real : packageOrSelf(real);
  });
  return [...new Set(dirs)];
}

function defaultRoots(): string[] {
  const script = mainScript();
  if (script === undefined) return [packageOrSelf(realPath(currentDir()))];

  // `node app` may leave out the extension, in which case only the folder can be followed.
  const isThere = exists(script);
  const start = isThere ? script : path.dirname(script);
  const real = hasFlag("--preserve-symlinks-main") ? start : realPath(start);
  const ownPackage = nearestPackage(real);
  const own = ownPackage ?? (isThere ? path.dirname(real) : real);

  const launched = launchedRoots(script, real, ownPackage);
  if (launched.length > 0) return ownPackage === undefined ? launched : [own, ...launched];
  // A linked tool lies in node_modules only by the path that it was started with.
  const installer = installerOf(script) ?? installerOf(real);
  const project = installer && currentPackageIn(realPath(pnpProject(own) ?? installer));
  return project ? [own, project] : [own];
}

/** The project that installed this copy of Longshore, if the main script only launches that. */
function launchedRoots(script: string, real: string, ownPackage: string | undefined): string[] {
  const project = ownDir && (pnpProject(ownDir) ?? installerOf(ownDir));
  if (!project || isInside(project, script) || isInside(project, real)) return [];
  // A script that depends on that project, as through a link, is its user and not its launcher.
  const needs = dependencyNames(manifestOf(ownPackage), [...DEPENDENCY_FIELDS, "devDependencies"]);
  if (needs.some((name) => name === "longshore" || name === manifestOf(project).name)) return [];

  // Where the project is a layer, the code that uses it is in the working directory.
  const cwd = nearestPackage(realPath(currentDir()));
  const usesLayer =
    cwd && dependencyFolders(cwd)("longshore").some((dir) => isInside(realPath(dir), ownDir!));
  return [usesLayer && cwd, currentPackageIn(project)].filter((dir) => typeof dir === "string");
}

/** The working directory's package if that is part of a project, and otherwise the project. */
function currentPackageIn(project: string): string | undefined {
  const cwd = realPath(currentDir());
  const current = isInside(project, cwd) ? nearestPackage(cwd) : undefined;
  if (current !== undefined && isInside(project, current)) return current;
  // The prefix of a global install is no package, and whatever lies above it is unrelated.
  return isPackage(project) ? project : undefined;
}

function mainScript(): string | undefined {
  const script = process.argv[1];
  if (script === undefined || !path.isAbsolute(script)) return undefined;
  // pm2 says which script it runs, which in a workspace nothing else would show.
  if (path.basename(script).startsWith("ProcessContainer"))
    return process.env.pm_exec_path ?? script;
  return process.execArgv.some((flag) => EVAL_FLAG.test(flag)) ? undefined : script;
}

/** The folder that holds the outermost `node_modules` on the way to `file`. */
export function installerOf(file: string, paths = path): string | undefined {
  const outermost = ancestors(file, paths).findLast(
    (dir) => paths.basename(dir) === "node_modules",
  );
  return outermost === undefined ? undefined : paths.dirname(outermost);
}

function packageOrSelf(start: string): string {
  return nearestPackage(start) ?? start;
}

function nearestPackage(start: string): string | undefined {
  const nearest = ancestors(start).find(isPackage);
  if (nearest === undefined || path.dirname(nearest) === nearest) return nearest;
  return originalOf(nearest) ?? nearest;
}

/** tsc copies a package.json that is imported into its output. This finds the one that it copied. */
function originalOf(dir: string): string | undefined {
  const own = manifestOf(dir);
  const isProject = ["node_modules", ".git"].some((name) => exists(path.join(dir, name)));
  if (own.name === undefined || isProject) return undefined;
  const above = ancestors(path.dirname(dir)).find(isPackage);
  if (
    above === undefined ||
    manifestOf(above).name !== own.name ||
    installerOf(dir) !== installerOf(above)
  )
    return undefined;
  // A build may also write a manifest of its own there, whose targets are from that folder.
  const paths = parseField(own, "{}", "").declarations.flatMap(({ target }) =>
    target && isPath(target.module) ? target.module : [],
  );
  return paths.some((file) => findFile(dir, file)) ? undefined : above;
}

function manifestOf(dir: string | undefined): PackageJson {
  try {
    return (dir !== undefined && readPackageJson(dir)) || {};
  } catch {
    return {}; // The scan reports it.
  }
}

function isPackage(dir: string): boolean {
  // Most misses are answered here, because a failed open costs an exception.
  if (!exists(path.join(dir, "package.json"))) return false;
  try {
    const json = readPackageJson(dir);
    if (json === undefined) return false;
    return !("type" in json && Object.keys(json).every((key) => MARKER_KEYS.includes(key)));
  } catch {
    return true; // The scan reports the broken manifest. Climbing past it would hide the fault.
  }
}
