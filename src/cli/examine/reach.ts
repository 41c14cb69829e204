import { readFileSync } from "node:fs";
import modules from "node:module";
import path from "node:path";
import type { Entry } from "../../discovery/entry.js";
import type { ScannedPackage } from "../../discovery/packages/scan.js";
import { packageOf } from "../../manifest/target.js";
import { lookUpInMap } from "../../modules/exports.js";
import { isNoScript } from "../../modules/format.js";
import { resolveModule } from "../../modules/resolve.js";
import { isInside } from "../../support/paths.js";
import { attempt } from "../../support/values.js";
import { toPosix } from "../paths.js";
import { requestsIn, type Request } from "./syntax.js";

/** Something that one of a plugin's own files imports. */
export interface Reached {
  readonly entry: Entry;
  /** The file that imports it, as the author would write it. */
  readonly from: string;
  /** The path of a file, or the specifier of another package. It is absent if `from` cannot be parsed. */
  readonly target: string | undefined;
  /** Whether it is imported only when a function is called or a condition holds. */
  readonly isLazy: boolean;
}

/** Follows the imports of each entry through its package's own files, without running them. */
export function reachedFrom(entries: readonly Entry[], own: ScannedPackage): Reached[] {
  const reached: Reached[] = [];
  /** For each file that has been read: whether only a lazy import leads to it. */
  const seen = new Map<string, boolean>();
  for (const entry of entries) {
    const pending = (["import", "require"] as const).map((kind) => ({
      file: attempt(() => entry.loader.file?.({ kind })),
      isLate: false,
    }));
    for (const { file, isLate } of pending) {
      if (!file || !isOwnCode(file, own) || [false, isLate].includes(seen.get(file)!)) continue;
      seen.set(file, isLate);
      const from = toPosix(path.relative(own.dir, file));
      const requests = attempt(() => requestsIn(javaScriptOf(file)));
      if (!requests) reached.push({ entry, from, target: undefined, isLazy: isLate });
      for (const request of requests ?? []) {
        const target = attempt(() => targetOf(request, file, own));
        if (target === undefined || modules.isBuiltin(target)) continue;
        const isLazy = isLate || request.isLazy;
        reached.push({ entry, from, target, isLazy });
        if (path.isAbsolute(target)) pending.push({ file: target, isLate: isLazy });
      }
    }
  }
  return reached;
}

function isOwnCode(file: string, { dir }: ScannedPackage): boolean {
  const steps = path.relative(dir, file).split(path.sep);
  return isInside(dir, file) && !steps.includes("node_modules") && !isNoScript(file);
}

/** Only Node 22.13 and later can take the types out of TypeScript. */
function javaScriptOf(file: string): string {
  const text = readFileSync(file, "utf8");
  const { stripTypeScriptTypes } = modules as { stripTypeScriptTypes?: (code: string) => string };
  return /\.[cm]?ts$/.test(file) && stripTypeScriptTypes ? stripTypeScriptTypes(text) : text;
}

/** The file of the package's own that a request leads to, or else the specifier of another package. */
function targetOf({ specifier, kind }: Request, file: string, own: ScannedPackage): string {
  if (specifier.startsWith("#")) return lookUpInMap(own, specifier, kind);
  if (packageOf(specifier) === own.name) return resolveModule(own, specifier, { kind });
  if (!specifier.startsWith(".")) return specifier;
  return resolveModule({ dir: path.dirname(file), json: {} }, `./${specifier}`, { kind });
}
