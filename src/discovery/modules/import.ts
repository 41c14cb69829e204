import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import type { Target } from "../../manifest/target.js";
import type { Box } from "../../support/box.js";
import { path } from "../../support/path.js";
import { messageOf, printable } from "../../support/text.js";
import { codeOf, isObjectLike } from "../../support/values.js";
import type { Located } from "../packages/locate.js";
import { Diagnosis } from "./failure.js";
import { isCommonJs } from "./format.js";
import { pickExport } from "./pick.js";
import { resolveModule } from "./resolve.js";

/** From `require`: this file needs `import()`. */
const NEEDS_IMPORT = ["ERR_REQUIRE_ESM", "ERR_REQUIRE_ASYNC_MODULE", "ERR_REQUIRE_CYCLE_MODULE"];

/** From `import()`: there is none here, as under Jest's default settings. */
const NO_IMPORT = "ERR_VM_DYNAMIC_IMPORT_CALLBACK_MISSING";

const NO_TYPESCRIPT = [
  "ERR_UNKNOWN_FILE_EXTENSION",
  "ERR_UNSUPPORTED_NODE_MODULES_TYPE_STRIPPING",
  "ERR_UNSUPPORTED_TYPESCRIPT_SYNTAX",
];

/** Text that may export `then`. A false alarm costs only the slower way in. */
const EXPORTS_THEN = /\b(?:function\*?|const|let|var|class|as)\s+then\b|[{,]\s*then\s*[,}]/;

export function importTarget(owner: Located, { module, attr }: Target): Promise<Box> {
  const file = resolveModule(owner, module, "import");
  return importFile(file, attr, owner, () => resolveModule(owner, module, "require"));
}

/**
 * Loads a file and picks the plugin from it. CommonJS goes through `require`, which sees every
 * name and works under Jest; the rest goes through `import()`, which honours loader hooks.
 */
export function importFile(
  file: string,
  attr: string | undefined,
  owner?: Located,
  requirable: () => string = () => file,
): Promise<Box> {
  const loading = loadFile(file, attr, owner, requirable);
  if (!file.includes("?")) return loading;
  return loading.catch((cause: unknown) => {
    const [cut] = file.split("?");
    const message = messageOf(cause);
    if (
      !codeOf(cause)?.endsWith("MODULE_NOT_FOUND") ||
      ![file, cut].some((name) => message.includes(`module '${name}'`))
    )
      throw cause;
    throw new Diagnosis(
      `this runtime cannot load ${printable(file)}, because of the "?": rename the folder`,
      { cause },
    );
  });
}

async function loadFile(
  file: string,
  attr: string | undefined,
  owner: Located | undefined,
  requirable: () => string,
): Promise<Box> {
  if (isCommonJs(file, owner)) {
    try {
      return requireFile(file, attr);
    } catch (error) {
      if (!NEEDS_IMPORT.includes(codeOf(error) ?? "")) throw error;
    }
  }
  let namespace: unknown;
  try {
    // `import()` would call an exported `then` and wait for it, perhaps for ever.
    if (!mayExportThen(file)) namespace = await importUrl(pathToFileURL(file).href);
    if (!isNamespace(namespace)) namespace = (await importWrapped(file)).namespace;
  } catch (cause) {
    return withoutImport(file, attr, requirable, cause);
  }
  return pickExport(namespace, true, attr);
}

/** Falls back on `require` where the host has set that up in place of `import()`. */
function withoutImport(
  file: string,
  attr: string | undefined,
  requirable: () => string,
  cause: unknown,
): Box {
  // Deno puts the code in the message alone.
  const code = /^\[(ERR_\w+)\]/.exec(messageOf(cause))?.[1] ?? codeOf(cause) ?? "";
  if (code.startsWith(NO_IMPORT)) {
    try {
      return requireFile(requirable(), attr);
    } catch (error) {
      if (
        !/\b(?:import|export|ESM|ES Module|unexpected token)\b/i.test(messageOf(error)) ||
        error instanceof Diagnosis
      ) {
        throw error;
      }
      throw new Diagnosis(
        "it is an ES module, and import() is switched off here, as it is under Jest's default settings. " +
          "Set NODE_OPTIONS=--experimental-vm-modules, or use longshore/testing",
        { cause: error },
      );
    }
  }
  if (!/\.[cm]?tsx?$/.test(file) || !NO_TYPESCRIPT.includes(code)) throw cause;
  // ts-node and its kind register with `require` alone.
  const hooked = code === NO_TYPESCRIPT[0] && path.extname(file) in requireFrom(file).extensions;
  if (hooked) return requireFile(file, attr);
  throw new Diagnosis(
    `it is TypeScript, which this runtime cannot run here (${messageOf(cause)}). ` +
      "Point the target at compiled JavaScript, or run the host with tsx or Bun",
    { cause },
  );
}

function requireFile(file: string, attr: string | undefined): Box {
  const exports: unknown = requireFrom(file)(file);
  return pickExport(exports, isNamespace(exports), attr);
}

/** Roundabout, because webpack warns of a `createRequire` that it cannot evaluate. */
function requireFrom(file: string): NodeJS.Require {
  return Reflect.apply(createRequire, undefined, [file]);
}

function isNamespace(value: unknown): boolean {
  return isObjectLike(value) && value[Symbol.toStringTag] === "Module";
}

function mayExportThen(file: string): boolean {
  const text = readFileSync(file, "utf8");
  return text.includes("then") && EXPORTS_THEN.test(text);
}

function importWrapped(file: string): Promise<{ namespace: unknown }> {
  const source = `import * as namespace from ${JSON.stringify(pathToFileURL(file).href)}; export { namespace };`;
  const url = `data:text/javascript;base64,${Buffer.from(source).toString("base64")}`;
  return importUrl(url) as Promise<{ namespace: unknown }>;
}

function importUrl(url: string): Promise<unknown> {
  return import(/* webpackIgnore: true */ /* @vite-ignore */ url);
}
