import { parseDetails } from "../../manifest/entry.js";
import { readPackageJson } from "../../manifest/package-json.js";
import { folderOf, type Found } from "../../modules/find.js";
import { fileLoader } from "../../modules/import.js";
import { dependencyFolders } from "../../modules/locate.js";
import { revisionOf } from "../../modules/revisions.js";
import { fs, process } from "../../runtime/node.js";
import { exists, isFile } from "../../support/disk.js";
import type { Root } from "../../support/paths.js";
import { toList } from "../../support/values.js";
import { createEntry, HOST } from "../create.js";
import type { Entry } from "../entry.js";
import { entryFor } from "../packages/entries.js";
import { resolveRoots } from "../packages/roots.js";
import { dependenciesOf, foundPackage } from "../packages/scan.js";

/** The folders that the items of a list are found from, in order. */
export function listFolders(root: Root | readonly Root[] | undefined): string[] {
  // The project comes before the tool that it has installed.
  const packages = resolveRoots(root).toReversed();
  const roots = root === undefined ? [...packages, process.cwd()] : toList(root);
  return [...new Set(roots.map(folderOf))];
}

/** The entry for what an item stands for. It throws if that is a broken `#name`. */
export function entryOf(found: Found, namespace: string, name: string): Entry {
  const { provider, target, resolve, root } = found;
  if (provider) {
    const declaration = { namespace, name, target, data: undefined, details: parseDetails({}) };
    return entryFor(foundPackage(provider, provider.installedAs, [HOST]), declaration);
  }
  const file = resolve({ orSource: true });
  const code = { location: file, revision: isFile(file) ? revisionOf(fs.statSync(file)) : "" };
  return createEntry(
    { namespace, name, package: { dir: root } },
    { code, ...fileLoader(resolve, target.attr) },
  ).with({ target });
}

/** The names of the installed dependencies of the packages that these folders are in. */
export function dependenciesAt(folders: readonly string[]): string[] {
  return resolveRoots(folders).flatMap((dir) => {
    const json = readPackageJson(dir);
    const foldersOf = dependencyFolders(dir);
    const names = json ? dependenciesOf(foundPackage({ dir, json }, "", [])) : [];
    return names.filter((name) => foldersOf(name).some(exists));
  });
}
