import { manifestPath, readPackageJson, type Located } from "../manifest/package-json.js";
import { fs, onDemand, path } from "../runtime/node.js";
import { exists } from "../support/disk.js";

/** Whether a file is something for `require`, as Node would decide it. */
export function isCommonJs(file: string, owner?: Located): boolean {
  if (!path.isAbsolute(file)) return false;
  const extension = path.extname(file);
  if (extension !== ".js") return extension === ".cjs" || isNoScript(file);
  const type = packageType(path.dirname(file), owner);
  return type === "commonjs" || (type !== "module" && !hasEsSyntax(file));
}

/** JSON and native addons, which `import()` does not load as they are. */
export function isNoScript(file: string): boolean {
  return /\.(?:json|node)$/.test(file);
}

/** Where no `type` says, Node tries to compile a file as CommonJS. This does too, and runs nothing. */
function hasEsSyntax(file: string): boolean {
  const text = fs.readFileSync(file, "utf8");
  if (!/\b(?:import|export|await)\b/.test(text)) return false;
  try {
    const names = ["exports", "require", "module", "__filename", "__dirname"];
    onDemand.vm().compileFunction(text.replace(/^\ufeff?#!/, "//"), names);
    return false;
  } catch {
    return true;
  }
}

/** The `type` in the nearest package.json. `owner` is one that has been read already. */
export function packageType(dir: string, owner?: Located): unknown {
  if (dir === owner?.dir) return owner.json.type;
  if (exists(manifestPath(dir))) return readPackageJson(dir)?.type;
  const parent = path.dirname(dir);
  return parent === dir || path.basename(dir) === "node_modules"
    ? undefined
    : packageType(parent, owner);
}
