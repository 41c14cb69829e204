import { parseDetails, type Declaration } from "../../manifest/entry.js";
import { readPackageJson } from "../../manifest/package-json.js";
import {
  isPackageName,
  NO_EXTRAS,
  packageOf,
  parseTarget,
  type Target,
} from "../../manifest/target.js";
import { fileLoader } from "../../modules/import.js";
import { resolveModule, type ResolveOptions } from "../../modules/resolve.js";
import { revisionOf } from "../../modules/revisions.js";
import { fs, path } from "../../runtime/node.js";
import { isFile, modulePath } from "../../support/disk.js";
import { toPath, type Root } from "../../support/paths.js";
import { printable, quote } from "../../support/text.js";
import { toList } from "../../support/values.js";
import { createEntry, HOST } from "../create.js";
import type { Entry } from "../entry.js";
import { entryFor } from "../packages/entries.js";
import { findDependency } from "../../modules/locate.js";
import { resolveRoots } from "../packages/roots.js";
import { foundPackage } from "../packages/scan.js";
import type { ListPlace } from "./items.js";

/** An entry, or else each thing that was tried. */
export type Lookup = Entry | string[];

export function listFolders(root: Root | readonly Root[] | undefined): string[] {
  // The project comes before the tool that it has installed.
  const packages = resolveRoots(root).toReversed();
  if (root === undefined) return packages;
  return toList(root)
    .map((given) => modulePath(toPath(given, "root")))
    .map((given) => (isFile(given) ? path.dirname(given) : given));
}

/** A file, or a folder that holds a package, with perhaps a `:name` after it. */
export function lookUpFile(text: string, { namespace, folders }: ListPlace): Lookup {
  const [, written = text, name] = /^(.+):([^/\\:]+)$/.exec(text) ?? [];
  const { attr } = parseTarget(name === undefined ? "." : `.:${name}`);
  const dir = folders[0]!;
  const wanted = written.startsWith("file:")
    ? toPath(written, "plugins")
    : path.resolve(dir, written.replaceAll("\\", "/"));
  const target = { module: written, attr, extras: NO_EXTRAS };

  const owner = { dir: path.dirname(wanted), json: {} };
  const resolve = (options?: ResolveOptions): string =>
    modulePath(resolveModule(owner, `./${path.basename(wanted)}`, options));
  const json = isFile(`${wanted}.js`) ? undefined : readPackageJson(wanted);
  if (json && (json.name ?? json.exports ?? json.main) !== undefined) {
    const found = foundPackage({ dir: modulePath(wanted), json }, written, [HOST]);
    return entryFor(found, declare(namespace, text, target));
  }
  let file: string;
  try {
    file = resolve({ orSource: true });
  } catch {
    return [`the file ${printable(wanted)}`];
  }
  const code = { location: file, revision: isFile(file) ? revisionOf(fs.statSync(file)) : "" };
  return createEntry(
    { namespace, name: text, package: { dir } },
    { code, ...fileLoader(resolve, attr) },
  ).with({ target });
}

/** A specifier such as `postcss-nested` or `pkg/sub:Name`. */
export function lookUpPackage(specifier: string, { namespace, folders }: ListPlace): Lookup {
  const target = targetOf(specifier);
  if (!target) return [];
  const name = packageOf(target.module);
  for (const folder of folders) {
    const located = findDependency(folder, name);
    if (located)
      return entryFor(foundPackage(located, name, [HOST]), declare(namespace, specifier, target));
  }
  return [`the package ${quote(name)}`];
}

function targetOf(specifier: string): Target | undefined {
  try {
    const target = parseTarget(specifier);
    return isPackageName(packageOf(target.module)) ? target : undefined;
  } catch {
    return undefined; // A Node built-in, or text that only an entry point could be named.
  }
}

function declare(namespace: string, name: string, target: Target): Declaration {
  return { namespace, name, target, data: undefined, details: parseDetails({}) };
}
