import type { PackageJson } from "../../manifest/json.js";
import { DEPENDENCY_FIELDS, dependencyNames } from "../../manifest/package-json.js";
import { isPath, packageOf, type Target } from "../../manifest/target.js";
import type { EntryLoader } from "../../modules/entry-loader.js";
import { fileLoader } from "../../modules/import.js";
import type { Environment } from "../../modules/requirements.js";
import { findFile, resolveModule, type Owner } from "../../modules/resolve.js";
import { Entry } from "../entry.js";
import { findDependency } from "./locate.js";
import type { ScannedPackage } from "./scan.js";

/** The entry points that a scanned package declares. */
export function entriesOf(scanned: ScannedPackage, roots: readonly ScannedPackage[]): Entry[] {
  const { name, version, dir, json, via } = scanned;
  const info = Object.freeze({ name, version, dir });
  const owner: Owner = { dir, json, find: findDependency };
  const environment: Environment = {
    manifest: json,
    // A host application is in no node_modules, yet a plugin may require a version of it.
    installed: (wanted: string): PackageJson | undefined =>
      findDependency(dir, wanted)?.json ??
      [scanned, ...roots].find((known) => known.name === wanted)?.json,
  };
  const rootDirs = roots.map((root) => root.dir);
  const route = [...rootDirs, ...via, scanned.installedAs].join("\0");
  const code = { location: dir, revision: version, route };
  const dependencies = new Set(dependencyNames(json, DEPENDENCY_FIELDS));
  const { isDropIn } = scanned;
  const loaderOf = (target: Target | undefined, data: unknown): EntryLoader => {
    if (!target)
      return { environment, roots: rootDirs, isDropIn, data, fetch: () => ({ value: data }) };
    const { file, fetch, fetchSync } = fileLoader(
      (options) => resolveModule(owner, target.module, options),
      target.attr,
      owner,
    );
    return { environment, roots: rootDirs, isDropIn, code, file, fetch, fetchSync };
  };
  // No spreads here: an object that is made by one takes several times the memory.
  return scanned.field.declarations.map(({ namespace, name, target: written, data, details }) => {
    const target = written && withMissingDot(written, scanned, dependencies);
    const loader = loaderOf(target, data);
    return new Entry({ namespace, name, target, details, package: info, via, loader });
  });
}

/** `dist/x.js` means `./dist/x.js` where that file exists and no dependency is called `dist`. */
function withMissingDot(
  target: Target,
  { dir, json, name }: ScannedPackage,
  dependencies: Set<string>,
): Target {
  const { module } = target;
  if (module === "." || isPath(module)) return target;
  const first = packageOf(module);
  if (dependencies.has(first)) return target;
  if (first === name && json.exports !== undefined) return target;
  return findFile(dir, module) === undefined ? target : { ...target, module: `./${module}` };
}
