import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import type { Entry } from "../discovery/entry.js";
import { findDependency } from "../discovery/packages/locate.js";
import { resolveRoots } from "../discovery/packages/roots.js";
import { DEPENDENCY_FIELDS, dependencyNames } from "../discovery/packages/scan.js";
import { readPackageJson, type Located } from "../manifest/package-json.js";
import { sourceText, type Constructor } from "../support/values.js";

/**
 * The package, if any, that is installed twice, with a plugin's class written in the copy that the
 * plugin sees and one of the host's classes in the copy that the host sees.
 */
export function packageOfCopy(
  plugins: Constructor,
  hosts: readonly Constructor[],
  { package: { dir }, loader }: Entry,
): string | undefined {
  if (dir === "" || hosts.length === 0) return undefined;
  try {
    const roots = (loader.roots ?? resolveRoots(undefined)).map(locate);
    const hostsNames = roots.flatMap((root) => [root.json.name as string, ...namesOf(root)]);
    const own = locate(dir);
    const seen = packagesSeenBy(own, hostsNames);
    for (const copy of [...seen, ...seen.flatMap((found) => packagesSeenBy(found))]) {
      const name = copy.json.name as string;
      const original = roots
        .map((root) => (root.json.name === name ? root : findDependency(root.dir, name)))
        .find(Boolean);
      if (!original || original.dir === copy.dir || !isWrittenIn(copy.dir, plugins)) continue;
      if (hosts.some((other) => isWrittenIn(original.dir, other))) return name;
    }
  } catch {
    // What cannot be read proves nothing.
  }
  return undefined;
}

function locate(dir: string): Located {
  return { dir, json: readPackageJson(dir) ?? {} };
}

function namesOf({ json }: Located): string[] {
  return dependencyNames(json, DEPENDENCY_FIELDS);
}

function packagesSeenBy(from: Located, more: readonly string[] = []): Located[] {
  return [...new Set([...namesOf(from), ...more])]
    .flatMap((name) => (name && findDependency(from.dir, name)) || [])
    .filter(({ json }) => typeof json.name === "string");
}

/** A class's `toString` is, to the letter, its text in the file that defines it. */
function isWrittenIn(dir: string, target: Constructor): boolean {
  return readdirSync(dir, { withFileTypes: true }).some((item) => {
    if (item.name === "node_modules" || item.name.startsWith(".")) return false;
    const file = path.join(dir, item.name);
    if (item.isDirectory()) return isWrittenIn(file, target);
    const isCode = item.isFile() && /\.[cm]?js$/.test(item.name);
    return isCode && readFileSync(file, "utf8").includes(sourceText(target));
  });
}
