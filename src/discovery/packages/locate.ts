import { existsSync, realpathSync } from "node:fs";
import { Module } from "node:module";
import path from "node:path";
import { readPackageJson, type Located } from "../../manifest/package-json.js";

/** The part of Yarn's Plug'n'Play API that is used here. */
interface PnpApi {
  readonly topLevel: object;
  resolveToUnqualified(request: string, issuer: string, options: object): string | null;
  getPackageInformation(locator: object): { packageLocation: string } | null;
}

function pnpFor(dir: string): PnpApi | undefined {
  if (!process.versions.pnp) return undefined;
  const patched = Module as { findPnpApi?(from: string): PnpApi | null };
  return patched.findPnpApi?.(dir + path.sep) ?? undefined;
}

/** The project that owns `dir` under Plug'n'Play, whose packages may lie in a shared cache. */
export function pnpProject(dir: string): string | undefined {
  const api = pnpFor(dir);
  const location = api?.getPackageInformation(api.topLevel)?.packageLocation;
  return location === undefined ? undefined : path.resolve(location);
}

/** `dir` and each folder above it. */
export function ancestors(dir: string, paths = path): string[] {
  const found = [dir];
  for (let parent; (parent = paths.dirname(dir)) !== dir; dir = parent) found.push(parent);
  return found;
}

/** Each place where Node would look for a `node_modules`, nearest first. */
export function moduleFolders(dir: string, paths = path): string[] {
  return ancestors(dir, paths)
    .filter((folder) => paths.basename(folder) !== "node_modules")
    .map((folder) => paths.join(folder, "node_modules"));
}

/** Returns a function that lists the folders that may hold a dependency of the package in `dir`. */
export function dependencyFolders(dir: string): (name: string) => string[] {
  const pnp = pnpFor(dir);
  if (!pnp) {
    const folders = moduleFolders(dir).filter((folder) => existsSync(folder));
    return (name) => folders.map((folder) => inFolder(folder, name));
  }
  return (name) => {
    try {
      const found = pnp.resolveToUnqualified(name, dir + path.sep, { considerBuiltins: false });
      return found === null ? [] : [path.resolve(found)];
    } catch {
      return []; // Yarn throws for a dependency that is undeclared or not installed.
    }
  };
}

/** `path.join` for a normalised folder and a package name. It runs once for each package. */
export function inFolder(folder: string, name: string, sep: string = path.sep): string {
  return folder + sep + (sep === "/" ? name : name.replace("/", sep));
}

/** Finds a package as the package in `from` would, whatever its `exports` hides. */
export function findDependency(from: string, name: string): Located | undefined {
  for (const dir of dependencyFolders(from)(name)) {
    const json = readPackageJson(dir);
    if (json) return { dir: realPath(dir), json };
  }
  return undefined;
}

/** Follows links as Node's loader does. A path that cannot be followed stands for itself. */
export function realPath(file: string): string {
  try {
    // On Windows the native call also expands mapped drives, which the loader leaves alone.
    return process.platform === "win32" ? realpathSync(file) : realpathSync.native(file);
  } catch {
    return file;
  }
}
