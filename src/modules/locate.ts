import { manifestPath, readPackageJson, type Located } from "../manifest/package-json.js";
import { modules, path, process } from "../runtime/node.js";
import { exists, isHidden, modulePath } from "../support/disk.js";
import { ancestors } from "../support/paths.js";

/** The part of Yarn's Plug'n'Play API that is used here. */
interface PnpApi {
  readonly topLevel: object;
  resolveToUnqualified(request: string, issuer: string, options: object): string | null;
  getPackageInformation(locator: object): { packageLocation: string } | null;
}

function pnpFor(dir: string): PnpApi | undefined {
  if (!process.versions.pnp) return undefined;
  const patched = modules as { findPnpApi?(from: string): PnpApi | null };
  return patched.findPnpApi?.(dir + path.sep) ?? undefined;
}

/** The project that owns `dir` under Plug'n'Play, whose packages may lie in a shared cache. */
export function pnpProject(dir: string): string | undefined {
  const api = pnpFor(dir);
  const location = api?.getPackageInformation(api.topLevel)?.packageLocation;
  return location === undefined ? undefined : path.resolve(location);
}

/** Each place where Node would look for a `node_modules`, nearest first. */
export function moduleFolders(dir: string, paths = path): string[] {
  const name = `${paths.sep}node_modules`;
  return ancestors(dir, paths)
    .filter((folder) => !folder.endsWith(name))
    .map((folder) => folder + (folder.endsWith(paths.sep) ? name.slice(1) : name));
}

/** Where `require` looks last. Serverless runtimes put their layers there. */
function nodePathFolders(): string[] {
  return (process.env.NODE_PATH ?? "")
    .split(path.delimiter)
    .filter(Boolean)
    .map((folder) => path.resolve(folder));
}

/** Returns a function that lists the folders that may hold a dependency of the package in `dir`. */
export function dependencyFolders(dir: string): (name: string) => string[] {
  const pnp = pnpFor(dir);
  if (!pnp) {
    // The permission model may hide a folder, and still allow a package in it.
    const folders = [...moduleFolders(dir), ...nodePathFolders()].filter(
      (folder) => exists(folder) || isHidden(folder),
    );
    return (name) =>
      folders
        .map((folder) => inFolder(folder, name))
        .filter((folder) => !isHidden(manifestPath(folder)));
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
    if (json) return { dir: modulePath(dir), json };
  }
  return undefined;
}

/** The package that a folder is part of, as Node decides it: the nearest package.json inside any node_modules. */
export function packageScope(dir: string): Located | undefined {
  for (const folder of ancestors(dir)) {
    if (path.basename(folder) === "node_modules") break;
    const json = exists(manifestPath(folder)) ? readPackageJson(folder) : undefined;
    if (json) return { dir: folder, json };
  }
  return undefined;
}
