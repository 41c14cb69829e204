import type { Declaration } from "../../manifest/entry.js";
import type { PackageJson } from "../../manifest/json.js";
import { DEPENDENCY_FIELDS, dependencyNames } from "../../manifest/package-json.js";
import { isPath, packageOf, type Target } from "../../manifest/target.js";
import type { EntryLoader } from "../../modules/entry-loader.js";
import { fileLoader } from "../../modules/import.js";
import type { Environment } from "../../modules/requirements.js";
import { findFile, resolveModule } from "../../modules/resolve.js";
import { Entry } from "../entry.js";
import { findDependency } from "../../modules/locate.js";
import type { Match } from "./patterns.js";
import type { FoundPackage, ScannedPackage } from "./scan.js";

/** The entry points that a scanned package declares, with those of each pattern in its place. */
export function entriesOf(
  scanned: ScannedPackage,
  roots: readonly FoundPackage[],
  matches: ReadonlyMap<Declaration, readonly Match[]>,
): Entry[] {
  const makeEntry = entryMaker(scanned, roots, [scanned]);
  let names: Set<string> | undefined;
  const dependencies = (): Set<string> =>
    (names ??= new Set(dependencyNames(scanned.json, DEPENDENCY_FIELDS)));
  const declaredIn = { name: scanned.name, version: scanned.version, dir: scanned.dir };
  return scanned.field.declarations.flatMap((declared) => {
    const matched = matches.get(declared);
    if (matched)
      return matched.map(({ found, declaration }) =>
        entryFor(found, declaration, roots, [scanned]).with({ declaredIn }),
      );
    const target = declared.target && withMissingDot(declared.target, scanned, dependencies);
    return makeEntry(declared, target, target?.module);
  });
}

/**
 * An entry that another has declared for a package. Its target starts with the name that the package
 * is installed under. `requires` is resolved from the package, and then from `others`.
 */
export function entryFor(
  found: FoundPackage,
  declaration: Declaration,
  roots: readonly FoundPackage[] = [],
  others: readonly FoundPackage[] = [],
): Entry {
  const { target } = declaration;
  const subpath = target!.module.slice(found.installedAs.length);
  const named = { ...found, json: { ...found.json, name: found.name } };
  return entryMaker(named, roots, [found, ...others])(
    declaration,
    target,
    subpath ? found.name + subpath : ".",
  );
}

/** Returns a function that makes entries of one package. Its `module` is the target's, as that package sees it. */
function entryMaker(
  found: FoundPackage,
  roots: readonly FoundPackage[],
  requirers: readonly FoundPackage[],
): (declaration: Declaration, target: Target | undefined, module: string | undefined) => Entry {
  const { name, version, dir, json, via, isDropIn } = found;
  const info = Object.freeze({ name, version, dir });
  const owner = { dir, json };
  const environment: Environment = {
    manifest: json,
    installed(wanted: string): PackageJson | undefined {
      for (const from of requirers) {
        const dependency = findDependency(from.dir, wanted);
        if (dependency) return dependency.json;
      }
      // A host application is in no node_modules, yet a plugin may require a version of it.
      return [...requirers, ...roots].find((known) => known.name === wanted)?.json;
    },
  };
  const rootDirs = roots.map((root) => root.dir);
  const route = rootDirs.concat(via, found.installedAs).join("\0");
  const code = { location: dir, revision: version, route };
  const loaderOf = (
    module: string | undefined,
    attr: string | undefined,
    data: unknown,
  ): EntryLoader => {
    if (module === undefined)
      return { environment, roots: rootDirs, isDropIn, data, fetch: () => ({ value: data }) };
    const { file, fetch, fetchSync } = fileLoader(
      (options) => resolveModule(owner, module, options),
      attr,
      owner,
    );
    return { environment, roots: rootDirs, isDropIn, code, module, file, fetch, fetchSync };
  };
  // No spreads here: an object that is made by one takes several times the memory.
  return ({ namespace, name, data, details }, target, module) => {
    const loader = loaderOf(module, target?.attr, data);
    return new Entry({ namespace, name, target, details, package: info, via, loader });
  };
}

/** `dist/x.js` means `./dist/x.js` where that file exists and no dependency is called `dist`. */
function withMissingDot(
  target: Target,
  { dir, json, name }: ScannedPackage,
  dependencies: () => Set<string>,
): Target {
  const { module } = target;
  if (module === "." || isPath(module)) return target;
  const first = packageOf(module);
  if (dependencies().has(first)) return target;
  if (first === name && json.exports !== undefined) return target;
  return findFile(dir, module) === undefined ? target : { ...target, module: `./${module}` };
}
