import { fs, path, url } from "../runtime/node.js";
import type { Box } from "../support/box.js";
import { isObjectLike } from "../support/values.js";
import { requireFrom } from "./host.js";
import { inLine } from "./line.js";
import { fromFile, pickExport } from "./pick.js";
import { noteKept } from "./restart.js";

/** Text that may export `then`. A false alarm costs only the slower way in. */
const EXPORTS_THEN = /\b(?:function\*?|const|let|var|class|as)\s+then\b|[{,]\s*then\s*[,}=]/;

/** Text that may import another module. A false alarm costs only a longer wait in line. */
const IMPORTS_MORE = /\b(?:import|from)\b/;

/** Most POSIX paths, for which `pathToFileURL` is a slow way to add a prefix. */
const NEEDS_NO_ESCAPES = /^\/[\w/.@+-]+$/;

/** Loads a plugin with `require`. */
export function byRequire(file: string, attr: string | undefined): Box {
  // Not from the file itself: Jest would make it its own parent, and loop for ever over a missing import.
  const exports: unknown = requireFrom(path.dirname(file) + path.sep)(file);
  noteKept(file);
  return fromFile(pickExport(exports, isModuleNamespace(exports), attr), file);
}

/** Loads a plugin with `import()`. */
export async function byImport(file: string, attr: string | undefined): Promise<Box> {
  const text = path.isAbsolute(file) ? fs.readFileSync(file, "utf8") : "";
  noteKept(file);
  const mayExportThen = text.includes("then") && EXPORTS_THEN.test(text);
  const isOneFile = text !== "" && !IMPORTS_MORE.test(text);
  return inLine(() => importExport(file, attr, mayExportThen), isOneFile);
}

async function importExport(
  file: string,
  attr: string | undefined,
  mayExportThen: boolean,
): Promise<Box> {
  const href = urlOf(file);
  // `import()` would call an exported `then` and wait for it, perhaps for ever.
  let namespace = mayExportThen ? undefined : await importUrl(href);
  if (!isModuleNamespace(namespace)) {
    const source = `import * as namespace from ${JSON.stringify(href)}; export { namespace };`;
    const wrapper = await importUrl(
      `data:text/javascript;base64,${Buffer.from(source).toString("base64")}`,
    );
    ({ namespace } = wrapper as { namespace: unknown });
  }
  return fromFile(pickExport(namespace, true, attr), file);
}

export function urlOf(file: string): string {
  if (NEEDS_NO_ESCAPES.test(file)) return `file://${file}`;
  return path.isAbsolute(file) ? url.pathToFileURL(file).href : file;
}

/** Whether a tool such as ts-node or Babel has taught `require` this kind of file. */
export function hasRequireHook(file: string): boolean {
  // Node's own handlers have no names.
  const handler = requireFrom(file).extensions[path.extname(file)];
  return handler !== undefined && (!file.endsWith(".js") || handler.name !== "");
}

function importUrl(href: string): Promise<unknown> {
  return import(/* webpackIgnore: true */ /* @vite-ignore */ href);
}

export function isModuleNamespace(value: unknown): value is Record<PropertyKey, unknown> {
  return isObjectLike(value) && value[Symbol.toStringTag] === "Module";
}
