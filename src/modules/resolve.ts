import { manifestPath, readPackageJson, type Located } from "../manifest/package-json.js";
import { isPackageName, isPath, packageOf } from "../manifest/target.js";
import { fs, ownDir, path } from "../runtime/node.js";
import { exists, hiddenAdvice, isFile, modulePath } from "../support/disk.js";
import { printable, quote } from "../support/text.js";
import { ExplainedError } from "../support/thrown.js";
import { hasExports, lookUpInMap } from "./exports.js";
import { askRuntime, hostKind, type LoadKind } from "./host.js";
import { hasRequireHook } from "./loaders.js";
import { dependencyFolders } from "./locate.js";

export interface ResolveOptions {
  /** By default, the host's. */
  readonly kind?: LoadKind;
  /** Whether `./a.js` may stand for `./a.ts`, as it does for a loader of the host's own, or under tsx. */
  readonly orSource?: boolean;
  /** How to ask the runtime. It knows only the manifest on disk, so it must not be asked about an edited one. */
  readonly ask?: typeof askRuntime;
}

const ENDINGS = [
  "",
  ".js",
  ".mjs",
  ".cjs",
  "/index.js",
  "/index.mjs",
  "/index.cjs",
  ".ts",
  ".mts",
  ".cts",
  "/index.ts",
];

/** The file that a path means, with the ending that people leave out. */
export function findFile(dir: string, relative: string): string | undefined {
  for (const ending of ENDINGS) {
    const file = path.join(dir, relative + ending);
    if (isFile(file)) return file;
  }
  return undefined;
}

/**
 * The file that a target's module stands for, seen from the package that declares it. A resolve hook
 * may make it a URL.
 */
export function resolveModule(
  owner: Located,
  module: string,
  options: ResolveOptions = {},
): string {
  if (isPath(module)) return resolvePath(owner.dir, module, options);
  if (module.startsWith("#")) {
    const { kind = hostKind(), ask = askRuntime } = options;
    const answer = kind === "require" ? ask(module, kind, owner.dir) : undefined;
    return answer ?? resolveInMap(owner, module, options);
  }

  const name = module === "." ? String(owner.json.name) : packageOf(module);
  const subpath = module === "." ? "" : module.slice(name.length);
  const provider =
    module === "." || name === owner.json.name ? owner : findPackage(owner.dir, name);
  if (provider) return resolveInPackage(provider, { name, subpath, from: owner.dir }, options);
  throw new ExplainedError(
    `${quote(module)} is neither a file in ${printable(owner.dir)} nor in an installed dependency. ` +
      `Build the package, install ${quote(name)}, or correct the target`,
  );
}

/** How a package was asked for. */
interface PackageRequest {
  readonly name: string;
  /** Such as `/x`. It is empty for the main export. */
  readonly subpath: string;
  /** The folder from which the name leads to the package. */
  readonly from: string;
}

/** The file that a request stands for, in a package that has been found. */
export function resolveInPackage(
  provider: Located,
  { name, subpath, from: importer }: PackageRequest,
  options: ResolveOptions = {},
): string {
  const { kind = hostKind(), ask = askRuntime } = options;
  const { dir, json } = provider;
  // The runtime's answer is exact, so it is asked wherever the name leads it to this very package.
  const from = kind === "require" ? importer : ownDir;
  const answer = from !== undefined && leadsTo(dir, name, from) && ask(name + subpath, kind, from);
  if (answer) return answer;

  if (hasExports(provider)) return resolveInMap(provider, `.${subpath}`, options);
  if (subpath !== "") return resolvePath(dir, `.${subpath}`, options);
  const stated = typeof json.main === "string" ? json.main : "./index";
  return (
    ask(dir + path.sep, "require", dir) ??
    findFile(dir, stated) ??
    resolvePath(dir, "./index", options, stated)
  );
}

/** To Node, a folder with no manifest is a package too. An empty one, which an installer may leave, is passed over. */
function findPackage(from: string, name: string): Located | undefined {
  for (const dir of isPackageName(name) ? dependencyFolders(from)(name) : []) {
    const json = readPackageJson(dir) ?? (hasContents(dir) ? {} : undefined);
    if (json) return { dir: modulePath(dir), json };
  }
  return undefined;
}

function hasContents(dir: string): boolean {
  return (
    exists(dir) &&
    !isFile(dir) &&
    fs.readdirSync(dir).some((name) => !/^(?:\.|node_modules$)/.test(name))
  );
}

function leadsTo(dir: string, name: string, from: string): boolean {
  const folders = isPackageName(name) ? dependencyFolders(from)(name) : [];
  const nearest = folders.find((folder) => exists(manifestPath(folder)));
  return nearest !== undefined && (nearest === dir || modulePath(nearest) === dir);
}

function resolveInMap(provider: Located, key: string, options: ResolveOptions): string {
  const target = lookUpInMap(provider, key, options.kind ?? hostKind());
  if (!path.isAbsolute(target)) return resolveModule(provider, target, options);
  if (isFile(target)) return modulePath(target);
  const source = sourceFor(target, options.orSource);
  if (source === undefined) throw noFile(provider.dir, `./${path.relative(provider.dir, target)}`);
  return source;
}

function resolvePath(
  dir: string,
  relative: string,
  { orSource, ask = askRuntime }: ResolveOptions,
  shownAs = relative,
): string {
  const file = path.join(dir, relative);
  const found =
    findFile(dir, relative) ??
    // A hook may know better.
    ask(file, "import", dir) ??
    ask(file, "require", dir) ??
    sourceFor(file, orSource);
  if (found === undefined) throw noFile(dir, shownAs);
  return found;
}

function noFile(dir: string, relative: string): ExplainedError {
  const advice =
    hiddenAdvice(path.join(dir, relative)) ??
    (/.#[\w$.]+$/.test(relative)
      ? `To name an export, write ":" in place of "#"`
      : `Build the package, check that its "files" includes the target, or correct the target`);
  return new ExplainedError(`there is no file ${quote(relative)} in ${printable(dir)}. ${advice}`);
}

/** The TypeScript file that a missing JavaScript file would be built from, if that can be loaded. */
function sourceFor(file: string, orSource = false): string | undefined {
  const sources = [file.replace(/js$/, "ts"), file.replace(/\.jsx?$/, ".tsx")];
  return sources.find((source) => isFile(source) && (orSource || hasRequireHook(source)));
}
