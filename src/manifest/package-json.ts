import { path } from "../runtime/node.js";
import { isRecord } from "../support/values.js";
import { parsePackageJson, type PackageJson } from "./json.js";
import { readManifest } from "./read.js";
import { isPackageName } from "./target.js";

/** A package on disk. */
export interface Located {
  readonly dir: string;
  readonly json: PackageJson;
}

export function manifestPath(dir: string): string {
  return dir.endsWith(path.sep) ? `${dir}package.json` : `${dir}${path.sep}package.json`;
}

/** The parsed package.json in `dir`, if there is one. */
export function readPackageJson(dir: string): PackageJson | undefined {
  const file = manifestPath(dir);
  const text = readManifest(file);
  return text === undefined ? undefined : parsePackageJson(text, file);
}

/** A package with no name has the one that it is installed under. */
export function packageInfo(
  { dir, json }: Located,
  installedAs: string,
): Record<"name" | "version" | "dir", string> {
  const name = typeof json.name === "string" && json.name !== "" ? json.name : installedAs;
  return { name, version: typeof json.version === "string" ? json.version : "0.0.0", dir };
}

export const DEPENDENCY_FIELDS = [
  "dependencies",
  "optionalDependencies",
  "peerDependencies",
] as const;

export function dependencyNames(json: PackageJson, fields: readonly string[]): string[] {
  const names = new Set<string>();
  for (const field of fields)
    if (isRecord(json[field])) for (const name of Object.keys(json[field])) names.add(name);
  return names.size === 0 ? [] : [...names].filter(isPackageName).toSorted();
}
