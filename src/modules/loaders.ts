import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { pathToFileURL } from "node:url";
import type { Box } from "../support/box.js";
import { isObjectLike } from "../support/values.js";
import { pickExport } from "./pick.js";

/** Text that may export `then`. A false alarm costs only the slower way in. */
const EXPORTS_THEN = /\b(?:function\*?|const|let|var|class|as)\s+then\b|[{,]\s*then\s*[,}=]/;

/** Most POSIX paths, for which `pathToFileURL` is a slow way to add a prefix. */
const NEEDS_NO_ESCAPES = /^\/[\w/.@+-]+$/;

/** Loads a plugin with `require`. */
export function byRequire(file: string, attr: string | undefined): Box {
  const exports: unknown = requireFrom(file)(file);
  return pickExport(exports, isModuleNamespace(exports), attr);
}

/** Loads a plugin with `import()`. */
export async function byImport(file: string, attr: string | undefined): Promise<Box> {
  const url = NEEDS_NO_ESCAPES.test(file) ? `file://${file}` : pathToFileURL(file).href;
  const text = readFileSync(file, "utf8");
  // `import()` would call an exported `then` and wait for it, perhaps for ever.
  let namespace =
    text.includes("then") && EXPORTS_THEN.test(text) ? undefined : await importUrl(url);
  if (!isModuleNamespace(namespace)) {
    const source = `import * as namespace from ${JSON.stringify(url)}; export { namespace };`;
    const wrapper = await importUrl(
      `data:text/javascript;base64,${Buffer.from(source).toString("base64")}`,
    );
    ({ namespace } = wrapper as { namespace: unknown });
  }
  return pickExport(namespace, true, attr);
}

/** Whether a tool such as ts-node has taught `require` this kind of file. */
export function hasRequireHook(file: string): boolean {
  return path.extname(file) in requireFrom(file).extensions;
}

/** Roundabout, because webpack warns of a `createRequire` that it cannot evaluate. */
function requireFrom(file: string): NodeJS.Require {
  return Reflect.apply(createRequire, undefined, [file]);
}

function importUrl(url: string): Promise<unknown> {
  return import(/* webpackIgnore: true */ /* @vite-ignore */ url);
}

function isModuleNamespace(value: unknown): boolean {
  return isObjectLike(value) && value[Symbol.toStringTag] === "Module";
}
