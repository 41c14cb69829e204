import { existsSync } from "node:fs";
import path from "node:path";
import { manifestPath, readPackageJson, type Located } from "../manifest/package-json.js";

/** Whether Node starts out treating the file as something for `require`. */
export function isCommonJs(file: string, owner?: Located): boolean {
  const extension = path.extname(file);
  if (extension === ".js") return packageType(path.dirname(file), owner) !== "module";
  return extension === ".cjs" || extension === ".json" || extension === ".node";
}

/** The `type` in the nearest package.json. `owner` is one that has been read already. */
export function packageType(dir: string, owner?: Located): unknown {
  if (dir === owner?.dir) return owner.json.type;
  if (existsSync(manifestPath(dir))) return readPackageJson(dir)?.type;
  const parent = path.dirname(dir);
  return parent === dir || path.basename(dir) === "node_modules"
    ? undefined
    : packageType(parent, owner);
}
