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
import { resolveModule, type Owner, type ResolveOptions } from "../../modules/resolve.js";
import { fs, path } from "../../runtime/node.js";
import { isFile, modulePath } from "../../support/disk.js";
import { printable, quote } from "../../support/text.js";
import { createEntry, HOST } from "../create.js";
import type { Entry } from "../entry.js";
import { entryFor } from "../packages/entries.js";
import { findDependency } from "../packages/locate.js";
import { resolveRoots, toPath, type Root } from "../packages/roots.js";
import { foundPackage } from "../packages/scan.js";

/** Where the text of a list is looked up. */
export interface ListPlace {
  readonly namespace: string;
  readonly prefix: string;
  /** Packages are resolved from each in turn, and files from the first. */
  readonly folders: readonly string[];
}

/** An entry, or else each thing that was tried. */
export type Lookup = Entry | string[];

export function listFolders(root: Root | undefined): string[] {
  // The project comes before the tool that it has installed.
  if (root === undefined) return resolveRoots(undefined).toReversed();
  resolveRoots(root);
  const given = modulePath(toPath(root, "root"));
  return [isFile(given) ? path.dirname(given) : given];
}

export function isFileText(text: string): boolean {
  return /^(?:\.|[/\\]|[a-z]:[/\\]|file:)/i.test(text);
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

  const owner: Owner = { dir: path.dirname(wanted), json: {}, find: findDependency };
  const resolve = (options?: ResolveOptions): string =>
    modulePath(resolveModule(owner, `./${path.basename(wanted)}`, options));
  const json = isFile(`${wanted}.js`) ? undefined : readPackageJson(wanted);
  if (json && (json.exports ?? json.main) !== undefined) {
    const found = foundPackage({ dir: modulePath(wanted), json }, written, [HOST]);
    return entryFor(found, declare(namespace, text, target));
  }
  let file: string;
  try {
    file = resolve({ orSource: true });
  } catch {
    return [`the file ${printable(wanted)}`];
  }
  const { mtimeMs, size } = isFile(file) ? fs.statSync(file) : { mtimeMs: 0, size: 0 };
  const code = { location: file, revision: `${mtimeMs}/${size}` };
  return createEntry(
    { namespace, name: text, package: { dir } },
    { code, ...fileLoader(resolve, attr) },
  ).with({ target });
}

/** The package with the prefix, or else the one of that very name. */
export function lookUpPackage(text: string, { namespace, prefix, folders }: ListPlace): Lookup {
  const scope = prefix.startsWith("@") ? undefined : /^@[^/]+\//.exec(text)?.[0];
  const prefixed = scope ? scope + prefix + text.slice(scope.length) : prefix + text;
  const tried: string[] = [];
  for (const specifier of new Set([prefixed, text])) {
    const target = targetOf(specifier);
    if (!target) continue;
    const name = packageOf(target.module);
    for (const folder of folders) {
      const located = findDependency(folder, name);
      if (located)
        return entryFor(foundPackage(located, name, [HOST]), declare(namespace, text, target));
    }
    tried.push(`the package ${quote(name)}`);
  }
  return tried;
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
