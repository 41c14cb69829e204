import type { Entry } from "../../discovery/entry.js";
import { describeForeign, describeMisspelt } from "../../discovery/packages/explain.js";
import type { ScannedPackage } from "../../discovery/packages/scan.js";
import { describeEntry } from "../../entry-point.js";
import { isRange } from "../../support/ranges.js";
import { DETAIL_KEYS, detailFault, LENIENT_KEYS } from "../../manifest/entry.js";
import { manifestError } from "../../manifest/fault.js";
import { placeOf } from "../../manifest/field.js";
import { writtenKeys } from "../../manifest/json-text.js";
import { FIELDS } from "../../manifest/spellings.js";
import { DEPENDENCY_FIELDS, dependencyNames, manifestPath } from "../../manifest/package-json.js";
import { isPackageName, isPath, packageOf } from "../../manifest/target.js";
import { declaredRange } from "../../modules/requirements.js";
import { didYouMean, printable, quote } from "../../support/text.js";
import { groupBy, isRecord } from "../../support/values.js";
import { finding, type Finding } from "../findings.js";

const ENTRY_KEYS = ["target", "data", ...DETAIL_KEYS];
const REQUIREMENT_KEYS = ["version", "fields"];

/** Why a package's manifest, `file`, has no field for Longshore. */
export function describeNoField(file: string, own: ScannedPackage | undefined): string {
  if (own?.field.foreign) return describeForeign(own);
  return (
    (own && describeMisspelt(own)) ??
    `${printable(file)} declares no entry points. Add "entryPoints": { "namespace": { "name": "./file.js:Export" } }.`
  );
}

/** Keys that a host skips with no message: unknown ones, those of the wrong shape, and those that JSON lets repeat. */
export function lintKeys({ text, dir, json }: ScannedPackage): Finding[] {
  return [...writtenKeys(text)].flatMap(([written, keys]) => {
    const path = JSON.parse(written) as string[];
    const fault = (kind: string, reason: string): Finding => {
      const place = path.length === 0 ? "the top level" : placeOf(path[0]!, ...path.slice(1));
      return finding(
        "error",
        kind,
        manifestError({ file: manifestPath(dir), place }, reason).message,
      );
    };
    const repeated = [...groupBy(keys, (key) => key)]
      .filter(([key, uses]) => uses.length > 1 && (path.length > 0 || FIELDS.includes(key)))
      .map(([key]) =>
        fault(
          "duplicate-key",
          `${quote(key)} is written more than once, and only the last counts. Merge or rename them`,
        ),
      );
    const unknown = (path.length === 3 ? keys : [])
      .filter((key) => !ENTRY_KEYS.includes(key))
      .map((key) =>
        fault(
          "unknown-key",
          `${quote(key)} means nothing in an entry.${didYouMean(key, ENTRY_KEYS)} Data for the host goes under "metadata"`,
        ),
      );
    const entry = path.reduce<unknown>(
      (holder, key) => Reflect.get(Object(holder) as object, key),
      json,
    );
    const misshapen = (path.length === 3 && isRecord(entry) ? LENIENT_KEYS : []).flatMap((key) => {
      const reason = detailFault(key, (entry as Record<string, unknown>)[key]);
      return reason ? fault("manifest", `a host passes over ${quote(key)}, because ${reason}`) : [];
    });
    return [...repeated, ...unknown, ...misshapen];
  });
}

/** Faults that the author's own machine may hide. */
export function lintEntry(entry: Entry, { json, name: own }: ScannedPackage): Finding[] {
  const faults: string[] = [];
  if (entry.apiVersion !== undefined && !isRange(entry.apiVersion)) {
    faults.push(
      `has the apiVersion ${quote(entry.apiVersion)}, which is not a semver range. Write one such as "^1.0.0".`,
    );
  }
  for (const [name, requirement] of Object.entries(entry.requires)) {
    for (const key of Object.keys(isRecord(requirement) ? requirement : {})) {
      if (!REQUIREMENT_KEYS.includes(key))
        faults.push(
          `requires ${name} with the unknown key ${quote(key)}. Use "version" or "fields".`,
        );
    }
  }
  if (entry.formerNames?.length && entry.fields.declaredIn)
    faults.push(
      'comes from a pattern, whose "formerNames" would go to every match. Give it an entry of its own.',
    );
  for (const extra of entry.extras) {
    if (declaredRange(json, extra) === undefined) {
      faults.push(
        `has the extra ${quote(extra)}, which the package does not declare. Add it as an optional peer dependency.`,
      );
    }
  }
  const provider =
    entry.module === undefined || isPath(entry.module) || entry.fields.declaredIn
      ? own
      : packageOf(entry.module);
  if (
    provider !== own &&
    isPackageName(provider) &&
    !dependencyNames(json, DEPENDENCY_FIELDS).includes(provider)
  ) {
    faults.push(
      `has its target in ${quote(provider)}, which is not a dependency. Add it, or start the path with "./".`,
    );
  }
  return faults.map((fault) =>
    finding("error", "manifest", `${describeEntry(entry)} ${fault}`, entry),
  );
}
