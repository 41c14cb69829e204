import { mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import type { Entry } from "../../discovery/entry.js";
import { findDependency } from "../../modules/locate.js";
import type { ScannedPackage } from "../../discovery/packages/scan.js";
import { FIELDS } from "../../manifest/spellings.js";
import { manifestPath } from "../../manifest/package-json.js";
import { isPath } from "../../manifest/target.js";
import { fileLoader } from "../../modules/import.js";
import { resolveModule, type Owner, type ResolveOptions } from "../../modules/resolve.js";
import { realPath } from "../../support/disk.js";
import { ExplainedError, messageOf } from "../../support/thrown.js";
import { isRecord } from "../../support/values.js";
import { finding, type Finding } from "../findings.js";

/** The fields of `publishConfig` that pnpm and Yarn apply, and that decide what a target means. */
const APPLIED = ["exports", "imports", "main"];

/** A package's entries, with the files that they will stand for once it is published. */
export function asPublished(entries: readonly Entry[], own: ScannedPackage): readonly Entry[] {
  const changes = changesOf(own);
  if (changes.length === 0) return entries;
  const json = { ...own.json, ...Object.fromEntries(changes) };
  // Resolvers read a manifest from the disk, so they get one, beside links to the package's files.
  const dir = realPath(mkdtempSync(path.join(tmpdir(), "longshore-check-")));
  process.on("exit", () => rmSync(dir, { recursive: true }));
  writeFileSync(manifestPath(dir), JSON.stringify(json));
  for (const name of readdirSync(own.dir))
    if (name !== "package.json")
      symlinkSync(path.join(own.dir, name), path.join(dir, name), "junction");

  const owner: Owner = {
    dir,
    json,
    find: (from, name) => findDependency(from === dir ? own.dir : from, name),
  };
  return entries.map((entry) => {
    const { module, attr, loader } = entry;
    if (module === undefined || isPath(module)) return entry;
    const resolve = (options?: ResolveOptions): string => {
      try {
        return realPath(resolveModule(owner, module, options));
      } catch (error) {
        throw new ExplainedError(messageOf(error).replaceAll(dir, own.dir));
      }
    };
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
