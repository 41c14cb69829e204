import { path } from "../runtime/node.js";
import { parsePackageJson, type PackageJson } from "./json.js";
import { readManifest } from "./read.js";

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
