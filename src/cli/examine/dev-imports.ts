import { readFileSync } from "node:fs";
import modules from "node:module";
import path from "node:path";
import type { Entry } from "../../discovery/entry.js";
import type { ScannedPackage } from "../../discovery/packages/scan.js";
import { describeEntry } from "../../entry-point.js";
import { DEPENDENCY_FIELDS, dependencyNames } from "../../manifest/package-json.js";
import { packageOf } from "../../manifest/target.js";
import { lookUpInMap } from "../../modules/exports.js";
import { isNoScript } from "../../modules/format.js";
import { resolveModule } from "../../modules/resolve.js";
import { isInside } from "../../support/paths.js";
import { quote } from "../../support/text.js";
import { attempt } from "../../support/values.js";
import { finding, type Finding } from "../findings.js";
import { toPosix } from "../paths.js";
import { requestsIn, type Request } from "./syntax.js";

/** Imports that work only on the author's machine. It follows each entry's own files, without running them. */
export function devImports(entries: readonly Entry[], own: ScannedPackage): Finding[] {
  const installed = new Set(dependencyNames(own.json, DEPENDENCY_FIELDS));
  const devOnly = dependencyNames(own.json, ["devDependencies"]).filter(
    (name) => !installed.has(name),
  );
  if (devOnly.length === 0) return [];
  const findings = new Map<string, Finding>();
  /** For each file that has been read: whether only a lazy import leads to it. */
  const seen = new Map<string, boolean>();
  for (const entry of entries) {
    const pending = (["import", "require"] as const).map((kind) => ({
      file: attempt(() => entry.loader.file?.({ kind })),
      isLate: false,
    }));
    for (const { file, isLate } of pending) {
      if (!file || !isOwnCode(file, own) || seen.get(file) === false || seen.get(file) === isLate)
        continue;
      seen.set(file, isLate);
      const shown = quote(toPosix(path.relative(own.dir, file)));
      const requests = attempt(() => requestsIn(javaScriptOf(file)));
      if (!requests) {
        const message = `${shown} could not be read as JavaScript, so its imports are unchecked.`;
        findings.set(file, finding("note", "unchecked", message, entry));
      }
      for (const request of requests ?? []) {
        const isLazy = isLate || request.isLazy;
        const target = attempt(() => targetOf(request, file, own)) ?? "";
        const name = packageOf(target);
        if (path.isAbsolute(target)) pending.push({ file: target, isLate: isLazy });
        if (
          !devOnly.includes(name) ||
          modules.isBuiltin(target) ||
          findings.get(name)?.level === "error"
        )
          continue;
        const message = `${describeEntry(entry)} imports ${quote(name)} in ${shown}, but that is only in "devDependencies", which a user does not get. Add it to "dependencies" or "peerDependencies".`;
        findings.set(name, finding(isLazy ? "warning" : "error", "dev-dependency", message, entry));
      }
    }
  }
  return [...findings.values()];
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
