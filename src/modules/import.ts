import type { Located } from "../manifest/package-json.js";
import type { Target } from "../manifest/target.js";
import type { Box } from "../support/box.js";
import { messageOf, printable } from "../support/text.js";
import { codeOf } from "../support/values.js";
import { ExplainedError } from "./failure.js";
import { isCommonJs } from "./format.js";
import { byImport, byRequire, hasRequireHook } from "./loaders.js";
import { resolveModule, type Owner } from "./resolve.js";

/** From `require`: this file needs `import()`. */
const NEEDS_IMPORT = ["ERR_REQUIRE_ESM", "ERR_REQUIRE_ASYNC_MODULE", "ERR_REQUIRE_CYCLE_MODULE"];

/** From `import()`: there is none here, as under Jest's default settings. */
const NO_IMPORT = "ERR_VM_DYNAMIC_IMPORT_CALLBACK_MISSING";

const UNKNOWN_KIND = "ERR_UNKNOWN_FILE_EXTENSION";
const NO_TYPESCRIPT = [
  UNKNOWN_KIND,
  "ERR_UNSUPPORTED_NODE_MODULES_TYPE_STRIPPING",
  "ERR_UNSUPPORTED_TYPESCRIPT_SYNTAX",
];

export function importTarget(owner: Owner, { module, attr }: Target): Promise<Box> {
  const file = resolveModule(owner, module, "import");
  return importFile(file, attr, owner, () => resolveModule(owner, module, "require"));
}

/**
 * Loads a file and picks the plugin from it. CommonJS goes through `require`, which sees every
 * name and works under Jest. The rest goes through `import()`: `require` would be faster, but it
 * can pass loader hooks by, and fails if an import of a shared dependency is under way.
 */
export async function importFile(
  file: string,
  attr: string | undefined,
  owner?: Located,
  requirable: () => string = () => file,
): Promise<Box> {
  if (isCommonJs(file, owner)) {
    try {
      return byRequire(file, attr);
    } catch (error) {
      if (!NEEDS_IMPORT.includes(codeOf(error) ?? "")) throw explain(error, file);
    }
  }
  try {
    return await byImport(file, attr);
  } catch (error) {
    if (codeOf(error)?.startsWith(NO_IMPORT)) return withoutImport(requirable(), attr);
    if (codeOf(error) === UNKNOWN_KIND && hasRequireHook(file)) return byRequire(file, attr);
    throw explain(error, file);
  }
}

function withoutImport(file: string, attr: string | undefined): Box {
  try {
    return byRequire(file, attr);
  } catch (cause) {
    const looksLikeEsm = /\b(?:import|export|ESM|ES Module|unexpected token)\b/i.test(
      messageOf(cause),
    );
    if (cause instanceof ExplainedError || !looksLikeEsm) throw explain(cause, file);
    throw new ExplainedError(
      "it is an ES module, and import() is switched off here, as it is under Jest's default settings. " +
        "Set NODE_OPTIONS=--experimental-vm-modules, or use longshore/testing",
      { cause },
    );
  }
}

/** Explains the failures that are the runtime's and not the plugin's. Others are passed on. */
function explain(cause: unknown, file: string): unknown {
  const message = messageOf(cause);
  // Deno puts the code in the message alone.
  const code = /^\[(ERR_\w+)\]/.exec(message)?.[1] ?? codeOf(cause) ?? "";
  if (/\.[cm]?tsx?$/.test(file) && NO_TYPESCRIPT.includes(code)) {
    return new ExplainedError(
      `it is TypeScript, which this runtime cannot run here (${message}). ` +
        "Point the target at compiled JavaScript, or run the host with tsx or Bun",
      { cause },
    );
  }
  const notFound = (name: string | undefined): boolean =>
    code.endsWith("MODULE_NOT_FOUND") && message.includes(`module '${name}'`);
  if (file.includes("?") && [file, file.split("?")[0]].some(notFound)) {
    return new ExplainedError(
      `this runtime cannot load ${printable(file)}, because of the "?": rename the folder`,
      { cause },
    );
  }
  return cause;
}
