// Finds what a specifier stands for, from each of some folders. Node is asked only about what is there:
// it remembers that a package.json was absent, and would then not see a package that is installed later.
import { manifestPath, readPackageJson, type Located } from "../manifest/package-json.js";
import { packageOf, type Target } from "../manifest/target.js";
import { path } from "../runtime/node.js";
import { exists, isFile, modulePath } from "../support/disk.js";
import { toPath, type Root } from "../support/paths.js";
import { printable, quote } from "../support/text.js";
import { hasExports } from "./exports.js";
import { hostKind, requireFrom, type LoadKind } from "./host.js";
import { dependencyFolders, inFolder, packageScope } from "./locate.js";
import { isNotListed } from "./maps.js";
import { fileTarget, isFileText, packageTarget } from "./names.js";
import { resolveInPackage, resolveModule, type ResolveOptions } from "./resolve.js";

/** Somewhere that a specifier may lead. */
interface Candidate {
  /** The package that it names, if it names one. */
  readonly provider?: Located & { readonly installedAs: string };
  /** The path that it names, with no ending added, unless a manifest decides on the file. */
  readonly path?: string | undefined;
  readonly resolve: (options?: ResolveOptions) => string;
  /** Whether a failure to resolve means that nothing is there. Otherwise something broken is. */
  readonly isAbsence?: (error: unknown) => boolean;
}

/** What a specifier stands for. It is there, but it may be broken, and then `resolve` throws. */
export interface Found extends Candidate {
  /** The specifier as it was written, less its `:name`. In `target` it has no escapes and no query. */
  readonly written: string;
  readonly target: Target;
  /** The folder that it was found from. */
  readonly root: string;
}

export interface Search {
  readonly found?: Found;
  /** If nothing was found: what was looked for, as in `the package "a"`. */
  readonly tried: readonly string[];
  /** If nothing was found: the first package that is there, and lacks the subpath. */
  readonly lacking?: Found;
}

/** The query at the end of a URL. */
export const QUERY = /\?[^/\\]*$/;

const REQUIRE_ENDINGS = [".js", ".json", ".node"];

/** The folder that a root stands for. A root that does not exist is a file if it has an ending. */
export function folderOf(root: Root): string {
  const real = modulePath(toPath(root, "root"));
  return (exists(real) ? isFile(real) : path.extname(real) !== "") ? path.dirname(real) : real;
}

/** Searches each root in turn. It throws if a manifest on the way cannot be read. */
export function findModule(
  specifier: string,
  roots: readonly string[],
  kind: LoadKind = hostKind(),
): Search {
  const isPath = isFileText(specifier);
  const written = isPath ? fileTarget(specifier) : packageTarget(specifier);
  const tried = new Set<string>();
  let lacking: Found | undefined;
  for (const root of written ? roots : []) {
    for (const module of new Set([asUrlPath(written!.module), written!.module])) {
      for (const candidate of (isPath ? pathCandidates : nameCandidates)(module, root)) {
        const found = {
          ...candidate,
          root,
          written: written!.module,
          target: { ...written!, module },
        };
        if (isThere(found, kind)) return { found, tried: [] };
        if (found.provider) lacking ??= found;
      }
    }
    if (isPath) tried.add(`the file ${printable(absolute(written!.module, root))}`);
  }
  if (written && !isPath) tried.add(describeName(written.module, lacking));
  return { tried: [...tried], lacking };
}

function isThere({ resolve, isAbsence }: Candidate, kind: LoadKind): boolean {
  if (!isAbsence) return true;
  try {
    resolve({ kind, orSource: true });
    return true;
  } catch (error) {
    return !isAbsence(error);
  }
}

function describeName(module: string, lacking: Found | undefined): string {
  if (module.startsWith("#")) return `${quote(module)} in the "imports" of package.json`;
  const provider = lacking?.provider;
  if (!provider) return `the package ${quote(packageOf(module))}`;
  const lacks = hasExports(provider) ? "does not export it" : "has no such file";
  return `${quote(module)} (the package in ${printable(provider.dir)} ${lacks})`;
}

/** To `import`, a specifier is a URL: it may have escapes and a query. */
function asUrlPath(module: string): string {
  if (/^(?:#|file:)/.test(module)) return module;
  try {
    return decodeURIComponent(module.replace(QUERY, ""));
  } catch {
    return module;
  }
}

function absolute(written: string, root: string): string {
  const isUrl = written.startsWith("file:");
  return toPath(isUrl ? written : path.resolve(root, written.replaceAll("\\", "/")), "plugins");
}

/** A file, or a folder that holds a package. */
function pathCandidates(written: string, root: string): Candidate[] {
  const wanted = absolute(written, root);
  const json = isFile(`${wanted}.js`) ? undefined : readPackageJson(wanted);
  if (!json || (json.name ?? json.exports ?? json.main) === undefined) return [atPath(wanted)];
  const provider = { dir: modulePath(wanted), json, installedAs: written };
  return [{ provider, path: wanted, resolve: (options) => resolveModule(provider, ".", options) }];
}

function atPath(file: string): Candidate {
  const owner = { dir: path.dirname(file), json: {} };
  return {
    path: file,
    resolve: (options) => modulePath(resolveModule(owner, `./${path.basename(file)}`, options)),
    isAbsence: () => true,
  };
}

/** In Node's order: the project's `imports` or its own name, and then each folder of packages. */
function* nameCandidates(module: string, root: string): Generator<Candidate> {
  if (module.startsWith("#")) {
    const scope = packageScope(root);
    if (!scope) return;
    const resolve = (options?: ResolveOptions): string => resolveModule(scope, module, options);
    return yield { resolve, isAbsence: absenceIn(scope.json.imports, module) };
  }
  const name = packageOf(module);
  const subpath = module.slice(name.length);
  const own = ownPackage(name, root);
  if (own) return yield inPackage(own, name, subpath, root);

  const folders: string[] = [];
  for (const dir of packageFolders(name, root)) {
    folders.push(dir);
    const json = readPackageJson(dir);
    if (json) {
      const provider = { dir: modulePath(dir), json };
      yield inPackage(provider, name, subpath, root);
      // Where a package with no `exports` lacks a file, `require` goes on to the next copy.
      if (hasExports(provider)) return;
    } else if (exists(dir)) {
      yield subpath
        ? atPath(dir + subpath)
        : { ...atPath(path.join(dir, "index")), path: undefined };
    }
  }
  // Only `require` finds a file that lies directly in node_modules.
  const loose = folders.flatMap((dir) => ["", ...REQUIRE_ENDINGS].map((ending) => dir + ending));
  if (subpath === "") yield* loose.filter(isFile).map(atPath);
}

/** The project itself, if it may be imported by this name. A manifest that cannot be read has no name. */
function ownPackage(name: string, root: string): Located | undefined {
  try {
    const scope = packageScope(root);
    return scope?.json.name === name && hasExports(scope) ? scope : undefined;
  } catch {
    return undefined;
  }
}

/** After the usual folders come the global ones, which only `require` knows of. */
function* packageFolders(name: string, root: string): Generator<string> {
  const usual = dependencyFolders(root)(name);
  yield* usual;
  const all = requireFrom(manifestPath(root)).resolve.paths(name) ?? [];
  yield* all
    .filter((folder) => path.basename(folder) !== "node_modules")
    .map((folder) => inFolder(folder, name))
    .filter((dir) => !usual.includes(dir) && exists(dir));
}

function inPackage(located: Located, name: string, subpath: string, root: string): Candidate {
  const provider = { ...located, installedAs: name };
  const resolve = (options?: ResolveOptions): string =>
    modulePath(resolveInPackage(located, { name, subpath, from: root }, options));
  if (subpath === "") return { provider, resolve };
  if (hasExports(located))
    return { provider, resolve, isAbsence: absenceIn(located.json.exports, `.${subpath}`) };
  return { provider, path: path.join(located.dir, subpath), resolve, isAbsence: () => true };
}

/** A file that a map names, and that is missing, is broken. One that only a pattern allows is absent. */
function absenceIn(map: unknown, key: string): (error: unknown) => boolean {
  return (error) => {
    const { cause } = error as Error;
    return (
      isNotListed(cause) || (cause === undefined && !Object.hasOwn(Object(map) as object, key))
    );
  };
}
