import { manifestPath } from "../manifest/package-json.js";
import { modules, path, url } from "../runtime/node.js";
import { isFile } from "../support/disk.js";

// A package may give `import` one file and `require` another. A plugin must be the one that the host
// would get, or it brings a second copy of the host's own API. The host shows which by its way in.

export type LoadKind = "import" | "require";

let resolveImport: ((specifier: string) => string) | undefined;
let isImported = false;
let isRequired = false;
let kind: LoadKind | undefined;

/** `import "longshore"` calls this, with its `import.meta.resolve` where that is sure to work. */
export function noteImport(resolve?: (specifier: string) => string): void {
  isImported = true;
  resolveImport = resolve;
}

/** `require("longshore")` calls this. */
export function noteRequire(): void {
  isRequired = true;
}

/** How the host loads modules. It is settled when first asked, since plugins import Longshore too. */
export function hostKind(): LoadKind {
  return (kind ??= isRequired && !(isImported && isCalledFromEsModule()) ? "require" : "import");
}

/**
 * Whether an ES module has called Longshore. `import` and `require` give the same functions, so only the
 * stack can tell.
 */
function isCalledFromEsModule(): boolean {
  const saved = ["prepareStackTrace", "stackTraceLimit"].map(
    (key) => [key, Reflect.get(Error, key)] as const,
  );
  const prepareStackTrace = (_: Error, sites: NodeJS.CallSite[]): unknown =>
    sites.map((site) => site.getFileName());
  try {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit: 50 });
    const files = new Error().stack as unknown as (string | undefined)[];
    const own = path.dirname(files[0]!);
    const caller = files.find(
      (file) => file && path.dirname(file) !== own && !file.startsWith("node:"),
    );
    return caller?.startsWith("file:") ?? true;
  } catch {
    return true; // `Error` is frozen.
  } finally {
    for (const [key, value] of saved) Reflect.set(Error, key, value);
  }
}

/**
 * Asks the runtime to resolve a specifier, so that its hooks apply. `require` is asked as if from a file
 * in `dir`. An import can be resolved only from Longshore's own folder.
 */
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

/** `createRequire`, called indirectly because webpack warns of a call that it cannot evaluate. */
export function requireFrom(file: string): NodeJS.Require {
  return Reflect.apply(modules.createRequire, undefined, [file]);
}
