import { manifestPath, type Located } from "../manifest/package-json.js";
import { isPath } from "../manifest/target.js";
import { process, url } from "../runtime/node.js";
import { isFile } from "../support/disk.js";
import { flagValues, hasFlag } from "../support/flags.js";
import { printable } from "../support/text.js";
import { ExplainedError, messageOf } from "../support/thrown.js";
import type { LoadKind } from "./host.js";
import { isNotListed, targetFor } from "./maps.js";

/**
 * What a package's `exports` or `imports` gives for a key such as `./x` or `#x`: the path of a file,
 * which may be missing, or the name of another package. A package with no branch for this kind of load
 * gives the other, since Longshore can load both.
 */
export function lookUpInMap(provider: Located, key: string, kind: LoadKind): string {
  try {
    try {
      return lookUp(provider, key, kind);
    } catch (error) {
      if (!isNotListed(error)) throw error;
      // With both conditions, a `null` that shuts out this kind on purpose still does.
      lookUp(provider, key, "import", "require");
      return lookUp(provider, key, kind === "import" ? "require" : "import");
    }
  } catch (cause) {
    const map = key.startsWith("#") ? "imports" : "exports";
    const fix = isNotListed(cause) ? `Name a path that its "${map}" lists` : "Correct that";
    const message = `${messageOf(cause)} in ${printable(manifestPath(provider.dir))}. ${fix}`;
    throw new ExplainedError(message, { cause });
  }
}

/** Whether a package's `exports` has a file for a key, in its branch for this kind of load. */
export function isExported(provider: Located, key: string, kind: LoadKind): boolean {
  try {
    return isFile(lookUp(provider, key, kind));
  } catch {
    return false;
  }
}

export function hasExports({ json }: Located): boolean {
  return json.exports !== undefined && json.exports !== null;
}

function lookUp({ dir, json }: Located, key: string, ...kinds: LoadKind[]): string {
  const target = targetFor(json, key, [...conditions(), ...kinds]);
  if (!isPath(target)) return target;
  return url.fileURLToPath(new URL(target, url.pathToFileURL(manifestPath(dir))).href);
}

/** The conditions that this process resolves with, apart from `import` and `require`. */
function conditions(): string[] {
  return [
    "node",
    ...["bun", "deno"].filter((runtime) => runtime in process.versions),
    ...(process.features.require_module ? ["module-sync"] : []),
    ...(hasFlag("--no-addons") ? [] : ["node-addons"]),
    ...flagValues("--conditions", "-C"),
  ];
}
