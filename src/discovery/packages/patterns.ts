import { ManifestError } from "../../errors.js";
import type { Declaration } from "../../manifest/entry.js";
import { readPackageJson } from "../../manifest/package-json.js";
import { isPattern, nameByPattern } from "../../manifest/pattern.js";
import { packageOf } from "../../manifest/target.js";
import { modulePath } from "../../support/disk.js";
import { compareText } from "../../support/values.js";
import { dependencyFolders, inFolder } from "../../modules/locate.js";
import {
  dependenciesOf,
  foundPackage,
  type FoundPackage,
  type PackageWalk,
  type ScannedPackage,
} from "./scan.js";

/** A package that a pattern has matched, and the entry that it gets. */
export interface Match {
  readonly found: FoundPackage;
  readonly declaration: Declaration;
}

/** A package that patterns may match. It has not been read. */
interface Reachable {
  readonly installedAs: string;
  readonly via: readonly string[];
  readonly isDropIn?: boolean;
  /** The folders that may hold it, the nearest first. */
  readonly dirs: () => readonly string[];
}

/** Finds the packages that the patterns of a walk match. A manifest that cannot be read joins its `unread`. */
export function matchPatterns(walk: PackageWalk): Map<Declaration, Match[]> {
  const matches = new Map<Declaration, Match[]>();
  const taken = new Set<string>();
  for (const declarer of walk.packages) {
    const patterns = declarer.field.declarations.filter(isPattern);
    if (patterns.length === 0) continue;
    const reachable = reachableFrom(declarer, walk);
    for (const pattern of patterns) {
      const { namespace, target } = pattern;
      const named = namedIn(declarer, namespace);
      const subpath = target!.module.slice(packageOf(target!.module).length);
      const matched = reachable.flatMap((other): Match[] => {
        const name = nameByPattern(pattern, other.installedAs);
        if (name === undefined || named.names.has(name) || named.packages.has(other.installedAs))
          return [];
        const found = read(other, walk);
        if (!found || declares(found, namespace, walk)) return [];
        // Several packages may depend on it, even at different versions. The first counts.
        const key = JSON.stringify([namespace, name, found.name, subpath, target!.attr]);
        if (taken.has(key)) return [];
        taken.add(key);
        const module = other.installedAs + subpath;
        return [{ found, declaration: { ...pattern, name, target: { ...target!, module } } }];
      });
      matches.set(pattern, matched);
    }
  }
  return matches;
}

/** By name, the project's first and those in `dirs` last. Only the "installed" scan reaches what other libraries depend on. */
function reachableFrom(declarer: ScannedPackage, { roots, listings }: PackageWalk): Reachable[] {
  const declared = [...new Set([...roots.toReversed(), declarer])].flatMap((from) => {
    const foldersOf = dependencyFolders(from.dir);
    const via = Object.freeze([...from.via, from.name]);
    return dependenciesOf(from).map((name) => ({
      installedAs: name,
      via,
      dirs: () => foldersOf(name),
    }));
  });
  const listed = listings.flatMap(({ folder, names, via, isDropIn }) =>
    names.map((name) => ({
      installedAs: name,
      via,
      isDropIn,
      dirs: () => [inFolder(folder, name)],
    })),
  );
  return [...declared, ...listed].toSorted(
    (a: Reachable, b: Reachable) =>
      Number(a.isDropIn ?? 0) - Number(b.isDropIn ?? 0) ||
      compareText(a.installedAs, b.installedAs),
  );
}

/** What a manifest spells out in a namespace. As in `exports`, that comes before any pattern. */
function namedIn(
  { field }: ScannedPackage,
  namespace: string,
): Record<"names" | "packages", Set<string>> {
  const plain = field.declarations.filter(
    (other) => other.namespace === namespace && !isPattern(other),
  );
  return {
    names: new Set(plain.map(({ name }) => name)),
    packages: new Set(plain.flatMap(({ target }) => (target ? packageOf(target.module) : []))),
  };
}

function declares(
  { name, version }: FoundPackage,
  namespace: string,
  { packages }: PackageWalk,
): boolean {
  return packages.some(
    (other) =>
      other.name === name &&
      other.version === version &&
      [...other.field.declarations, ...other.field.errors].some(
        (part) => part.namespace === namespace,
      ),
  );
}

function read(
  { installedAs, via, isDropIn, dirs }: Reachable,
  { unread }: PackageWalk,
): FoundPackage | undefined {
  for (const dir of dirs()) {
    try {
      const json = readPackageJson(dir);
      if (json)
        return { ...foundPackage({ dir: modulePath(dir), json }, installedAs, via), isDropIn };
    } catch (error) {
      if (!(error instanceof ManifestError)) throw error;
      if (!unread.some((known) => known.dir === modulePath(dir)))
        unread.push({ error, dir: modulePath(dir), name: installedAs });
      return undefined;
    }
  }
  return undefined;
}
