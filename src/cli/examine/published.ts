import type { Entry } from "../../discovery/entry.js";
import type { ScannedPackage } from "../../discovery/packages/scan.js";
import { FIELDS } from "../../manifest/spellings.js";
import { isPath } from "../../manifest/target.js";
import { fileLoader } from "../../modules/import.js";
import { resolveModule, type ResolveOptions } from "../../modules/resolve.js";
import { isRecord } from "../../support/values.js";
import { finding, type Finding } from "../findings.js";

/** The fields of `publishConfig` that pnpm and Yarn apply, and that decide what a target means. */
const APPLIED = ["exports", "imports", "main"];

/** A package's entries, with the files that they will stand for once it is published. */
export function asPublished(entries: readonly Entry[], own: ScannedPackage): readonly Entry[] {
  const changes = changesOf(own);
  if (changes.length === 0) return entries;
  const owner = { dir: own.dir, json: { ...own.json, ...Object.fromEntries(changes) } };
  return entries.map((entry) => {
    const { module, attr, loader } = entry;
    if (module === undefined || isPath(module)) return entry;
    const resolve = (options?: ResolveOptions): string =>
      resolveModule(owner, module, { ...options, ask: () => undefined });
    return entry.with({ loader: { ...loader, ...fileLoader(resolve, attr) } });
  });
}

export function lintPublishConfig(own: ScannedPackage): Finding[] {
  const config = own.json.publishConfig;
  const ignored = FIELDS.filter((field) => isRecord(config) && field in config).map((field) =>
    finding(
      "warning",
      "publish",
      `No package manager applies "publishConfig.${field}". Keep the published targets in "entryPoints", or use "." and let "exports" differ.`,
    ),
  );
  const applied = changesOf(own).map(([field]) =>
    finding(
      "note",
      "publish",
      `Targets were checked with "publishConfig.${field}". pnpm and Yarn apply that when they publish, and npm does not.`,
    ),
  );
  return [...ignored, ...applied];
}

function changesOf({ json: { publishConfig } }: ScannedPackage): [string, unknown][] {
  return Object.entries(isRecord(publishConfig) ? publishConfig : {}).filter(([field]) =>
    APPLIED.includes(field),
  );
}
