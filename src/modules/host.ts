import { manifestPath } from "../manifest/package-json.js";
import { modules, path, url } from "../runtime/node.js";
import { isFile } from "../support/disk.js";

// A package may give `import` one file and `require` another. A plugin must be the one that the host
// would get, or it brings a second copy of the host's own API. The host shows which by its way in.

export type LoadKind = "import" | "require";

let resolveImport: ((specifier: string) => string) | undefined;
let isImported = false;
let required: NodeJS.Module | undefined;
let kind: LoadKind | undefined;

/** `import "longshore"` calls this, with its `import.meta.resolve` where that is sure to work. */
export function noteImport(resolve?: (specifier: string) => string): void {
  isImported = true;
  resolveImport = resolve;
}

/** `require("longshore")` calls this, with its module. */
export function noteRequire(entry: NodeJS.Module): void {
  required = entry;
}

/** How the host loads modules. It is settled when first asked, since plugins import Longshore too. */
export function hostKind(): LoadKind {
  return (kind ??= required && (!isImported || isRequiredByMain(required)) ? "require" : "import");
}

/** Whether a chain of `require` calls leads from the main script to a module. */
function isRequiredByMain(target: NodeJS.Module): boolean {
  const { main } = requireFrom(target.filename);
  const reached = new Set(main ? [main] : []);
  for (const { children } of reached) for (const child of children) reached.add(child);
  return reached.has(target);
}

/** Asks the runtime, hooks included, as if from a file in `dir`. An import is always from Longshore's. */
export function askRuntime(specifier: string, as: LoadKind, dir: string): string | undefined {
  try {
    if (as === "require") return requireFrom(manifestPath(dir)).resolve(specifier);
    const found = resolveImport?.(
      path.isAbsolute(specifier) ? url.pathToFileURL(specifier).href : specifier,
    );
    // A hook may answer with something that is no plain file, which only `import()` can load.
    if (found === undefined || !/^file:[^?#]*$/.test(found)) return found;
    return isFile(url.fileURLToPath(found)) ? url.fileURLToPath(found) : undefined;
  } catch {
    return undefined; // The caller has a way of its own, which also says what is wrong.
  }
}

/** Roundabout, because webpack warns of a `createRequire` that it cannot evaluate. */
export function requireFrom(file: string): NodeJS.Require {
  return Reflect.apply(modules.createRequire, undefined, [file]);
}
