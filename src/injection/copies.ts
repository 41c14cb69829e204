import type { Entry } from "../discovery/entry.js";
import { findDependency } from "../modules/locate.js";
import { resolveRoots } from "../discovery/packages/roots.js";
import {
  DEPENDENCY_FIELDS,
  dependencyNames,
  readPackageJson,
  type Located,
} from "../manifest/package-json.js";
import { isCommonJs } from "../modules/format.js";
import { fs, hasDisk, path } from "../runtime/node.js";
import { sourceText, type Constructor } from "../support/values.js";

type Written = readonly [where: Located, what: Constructor];

/**
 * The package, if any, that is loaded twice, with a plugin's class written in the copy that the
 * plugin sees and one of the host's classes in the copy that the host sees.
 */
export function packageOfCopy(
  plugins: Constructor,
  hosts: readonly Constructor[],
  { package: { dir }, loader }: Entry,
): string | undefined {
  if (!hasDisk || dir === "" || hosts.length === 0) return undefined;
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
      if (original && hosts.some((other) => areCopies([copy, plugins], [original, other])))
        return name;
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

/** Whether two classes are written in two installs of a package, or in its builds for `import` and `require`. */
function areCopies([copy, ours]: Written, [original, theirs]: Written): boolean {
  if (copy.dir !== original.dir)
    return filesWith(copy.dir, ours).length > 0 && filesWith(original.dir, theirs).length > 0;
  if (!/"(?:import|require)":/.test(JSON.stringify(copy.json.exports ?? {}))) return false;
  const formatsOf = (target: Constructor): boolean[] => [
    ...new Set(filesWith(copy.dir, target).map((file) => isCommonJs(file, copy))),
  ];
  const [a, b] = [formatsOf(ours), formatsOf(theirs)];
  if (sourceText(ours) === sourceText(theirs)) return a.length === 2;
  return a.length === 1 && b.length === 1 && a[0] !== b[0];
}

/** A class's `toString` is, to the letter, its text in the file that defines it. */
function filesWith(dir: string, target: Constructor): string[] {
  return fs.readdirSync(dir, { withFileTypes: true }).flatMap((item) => {
    if (item.name === "node_modules" || item.name.startsWith(".")) return [];
    const file = path.join(dir, item.name);
    if (item.isDirectory()) return filesWith(file, target);
    const isCode = item.isFile() && /\.[cm]?js$/.test(item.name);
    return isCode && fs.readFileSync(file, "utf8").includes(sourceText(target)) ? file : [];
  });
}
