import { ManifestError } from "../../errors.js";
import { parseField, type Field } from "../../manifest/field.js";
import { parsePackageJson } from "../../manifest/json.js";
import {
  DEPENDENCY_FIELDS,
  dependencyNames,
  manifestPath,
  packageInfo,
  type Located,
} from "../../manifest/package-json.js";
import {
  isAbsence,
  readManifest,
  readManifestIfMentioned,
  unreadableError,
} from "../../manifest/read.js";
import { fs } from "../../runtime/node.js";
import { exists, modulePath, preservesSymlinks, realPath } from "../../support/disk.js";
import { compareText, isRecord } from "../../support/values.js";
import { dependencyFolders, inFolder, moduleFolders } from "../../modules/locate.js";
import { installerOf } from "./roots.js";

/** Which packages are read: those that the roots declare, or all that are installed too. */
export type ScanMode = "dependencies" | "installed";

/** A package, and how it was reached. */
export interface FoundPackage extends Located {
  readonly name: string;
  readonly version: string;
  /** The name of its folder in `node_modules`, which for an alias is not its own. */
  readonly installedAs: string;
  /** Whether it is in one of the `dirs`. */
  isDropIn?: boolean;
  /** The names of the packages that led here, from the root. Empty for a root. */
  readonly via: readonly string[];
}

/** A root, or a package with an `entryPoints` field. */
export interface ScannedPackage extends FoundPackage {
  readonly text: string;
  readonly field: Field;
}

/** A folder of packages that was read whole: a `node_modules`, or one of the `dirs`. */
export interface Listing {
  readonly folder: string;
  readonly names: readonly string[];
  readonly via: readonly string[];
  readonly isDropIn?: boolean;
}

/** A manifest, or a folder of packages, that could not be read at all. */
export interface Unread {
  readonly error: ManifestError;
  readonly dir: string;
  /** The name that the package is installed under. Absent for a root or a folder. */
  readonly name?: string;
}

export interface PackageWalk {
  readonly roots: ScannedPackage[];
  /** Roots with no package.json. */
  readonly bareRoots: string[];
  /** In discovery order, roots included. */
  readonly packages: ScannedPackage[];
  readonly listings: Listing[];
  readonly unread: Unread[];
  /** Packages whose field belongs to another tool. */
  readonly foreign: ScannedPackage[];
  /** Packages that were parsed and have no field. They are few, and one may have misspelt it. */
  readonly parsedOnly: ScannedPackage[];
  /** Names of packages that were read and have no field. One may be there twice. */
  readonly withoutField: string[];
  /** Names in `dependencies` that are not installed. */
  readonly absent: string[];
}

/** Where a scan looks. */
export interface ScanScope {
  readonly roots: readonly string[];
  readonly mode: ScanMode;
  /** Folders whose subfolders are packages. */
  readonly dirs: readonly string[];
}

export function scanPackages({ roots, mode, dirs }: ScanScope): PackageWalk {
  const scanner = new Scanner(roots);
  for (const root of roots) scanner.scanRoot(root, mode);
  for (const dir of dirs) scanner.scanFolder(dir);
  return scanner.result;
}

/** The names of the packages that count as brought by one. */
export function dependenciesOf({ json, dir, via }: FoundPackage): string[] {
  // An installed tool's devDependencies are absent, unless one happens to be hoisted nearby.
  const isProject = via.length === 0 && installerOf(dir) === undefined;
  return dependencyNames(
    json,
    isProject ? [...DEPENDENCY_FIELDS, "devDependencies"] : DEPENDENCY_FIELDS,
  );
}

export function foundPackage(
  located: Located,
  installedAs: string,
  via: readonly string[],
): FoundPackage {
  const { name, version, dir } = packageInfo(located, installedAs);
  return { dir, json: located.json, name, version, installedAs, via };
}

class Scanner {
  readonly result: PackageWalk = {
    roots: [],
    bareRoots: [],
    packages: [],
    listings: [],
    unread: [],
    foreign: [],
    parsedOnly: [],
    withoutField: [],
    absent: [],
  };
  /** Folders, as reached, where a manifest was found. */
  readonly #visited = new Set<string>();
  readonly #reported = new Set<string>();
  readonly #realDirs: Set<string>;
  /** The manifest text of each name and version that has been taken. */
  readonly #releases = new Map<string, string>();
  #found: ScannedPackage[] = [];
  #descended = 0;

  constructor(roots: readonly string[]) {
    this.#realDirs = new Set(roots);
  }

  scanRoot(dir: string, mode: ScanMode): void {
    const root = this.#readRoot(dir);
    if (root) {
      this.result.roots.push(root);
      this.result.packages.push(root);
      this.#visitDependencies(root);
      this.#descend();
    }
    if (mode === "installed") {
      this.#visitInstalled(dir, [root?.name ?? UNNAMED]);
      this.#descend();
    }
    this.#addFound();
  }

  scanFolder(folder: string): void {
    const via = Object.freeze([this.result.roots[0]?.name ?? UNNAMED]);
    const names = this.#installedNames(folder);
    for (const name of names) this.#visit(inFolder(folder, name), name, via);
    this.result.listings.push({ folder, names, via, isDropIn: true });
    for (const found of this.#found) found.isDropIn = true;
    this.#descend();
    this.#addFound();
  }

  #addFound(): void {
    for (const found of this.#found.toSorted((a, b) => compareText(a.name, b.name)))
      this.result.packages.push(found);
    this.#found = [];
    this.#descended = 0;
  }

  #readRoot(dir: string): ScannedPackage | undefined {
    try {
      const text = readManifest(manifestPath(dir));
      if (text !== undefined) return this.#parse(dir, text, UNNAMED, []);
      this.result.bareRoots.push(dir);
    } catch (error) {
      this.#record(error, dir);
    }
    return undefined;
  }

  /** Breadth first, so that `via` is a shortest chain. */
  #descend(): void {
    while (this.#descended < this.#found.length) {
      this.#visitDependencies(this.#found[this.#descended++]!);
    }
  }

  #visitDependencies(from: ScannedPackage): void {
    const names = dependenciesOf(from);
    if (names.length === 0) return;
    const foldersOf = dependencyFolders(from.dir);
    const via = Object.freeze([...from.via, from.name]);
    for (const name of names) {
      if (foldersOf(name).some((dir) => this.#visitOnce(dir, name, via))) continue;
      if (isRecord(from.json.dependencies) && name in from.json.dependencies)
        this.result.absent.push(name);
    }
  }

  #visitInstalled(root: string, via: readonly string[]): void {
    const folders = moduleFolders(root).filter((folder) => exists(folder));
    // A nearer package hides one of the same name further up, as it does for `import`.
    let nearer = new Set<string>();
    for (const folder of folders) {
      const present = this.#installedNames(folder).filter(
        (name) => !nearer.has(name) && this.#visit(inFolder(folder, name), name, via),
      );
      this.result.listings.push({ folder, names: present, via });
      if (folder !== folders.at(-1)) nearer = new Set([...nearer, ...present]);
    }
  }

  /** Many packages share a dependency, so the walk remembers where it has been. */
  #visitOnce(dir: string, installedAs: string, via: readonly string[]): boolean {
    if (!this.#visited.has(dir) && !this.#visit(dir, installedAs, via)) return false;
    this.#visited.add(dir);
    return true;
  }

  /** Takes the package in `dir` if it has the field. Returns whether a package is there at all. */
  #visit(dir: string, installedAs: string, via: readonly string[]): boolean {
    try {
      const text = readManifestIfMentioned(inFolder(dir, "package.json"));
      if (text === undefined) return false;
      if (text === null) this.result.withoutField.push(installedAs);
      else this.#take(dir, text, installedAs, via);
    } catch (error) {
      this.#record(error, dir, installedAs);
    }
    return true;
  }

  #take(reached: string, text: string, installedAs: string, via: readonly string[]): void {
    const real = realPath(reached);
    if (this.#realDirs.has(real)) return;
    this.#realDirs.add(real);
    const found = this.#parse(preservesSymlinks() ? reached : real, text, installedAs, via);
    if (!found.field.present) return void this.result.withoutField.push(installedAs);
    // One installer stores a release twice where another links to it twice. Both count once.
    const release = `${found.name}@${found.version}`;
    if (found.json.version !== undefined && this.#releases.get(release) === text) return;
    this.#releases.set(release, text);
    this.#found.push(found);
  }

  #parse(dir: string, text: string, installedAs: string, via: readonly string[]): ScannedPackage {
    const file = manifestPath(dir);
    const json = parsePackageJson(text, file);
    const field = parseField(json, text, file);
    const found = Object.assign(foundPackage({ dir, json }, installedAs, via), { text, field });
    if (found.field.foreign) this.result.foreign.push(found);
    else if (!found.field.present) this.result.parsedOnly.push(found);
    return found;
  }

  #installedNames(folder: string): string[] {
    const names: string[] = [];
    for (const name of this.#namesIn(folder)) {
      if (name[0] !== "@") names.push(name);
      else
        for (const inner of this.#namesIn(inFolder(folder, name))) names.push(`${name}/${inner}`);
    }
    return names;
  }

  /** The names in a folder, less those that installers keep for themselves. */
  #namesIn(folder: string): string[] {
    try {
      return fs
        .readdirSync(folder)
        .filter((name) => name[0] !== ".")
        .toSorted();
    } catch (cause) {
      if (!isAbsence(cause)) this.#record(unreadableError(folder, cause), folder);
      return [];
    }
  }

  #record(error: unknown, dir: string, name?: string): void {
    if (!(error instanceof ManifestError)) throw error;
    if (this.#reported.has(error.file)) return;
    this.#reported.add(error.file);
    this.result.unread.push({ error, dir: modulePath(dir), name });
  }
}

/** Not the folder's name, which would make ids differ between machines. */
const UNNAMED = "an unnamed package";
