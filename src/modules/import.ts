import type { Located } from "../manifest/package-json.js";
import { hasDisk, path, process } from "../runtime/node.js";
import type { Box } from "../support/box.js";
import { noDisk } from "../support/disk.js";
import { printable, quote, sentence } from "../support/text.js";
import { ExplainedError, messageOf, whereThrown } from "../support/thrown.js";
import { codeOf } from "../support/values.js";
import type { EntryLoader } from "./entry-loader.js";
import { MustWait } from "./failure.js";
import { isCommonJs, packageType } from "./format.js";
import { hostKind, type LoadKind } from "./host.js";
import { inLine } from "./line.js";
import { byImport, byRequire, hasRequireHook } from "./loaders.js";
import type { ResolveOptions } from "./resolve.js";

/** From `import()`: there is none here, as under Jest's default settings. */
const NO_IMPORT = "ERR_VM_DYNAMIC_IMPORT_CALLBACK_MISSING";

const UNKNOWN_KIND = "ERR_UNKNOWN_FILE_EXTENSION";
const NO_TYPESCRIPT = [
  UNKNOWN_KIND,
  "ERR_UNSUPPORTED_NODE_MODULES_TYPE_STRIPPING",
  "ERR_UNSUPPORTED_TYPESCRIPT_SYNTAX",
];

/** The parts of an entry's loader that load a file. `resolve` is asked anew each time. `kind` is by default the host's. */
export function fileLoader(
  resolve: (options?: ResolveOptions) => string,
  attr: string | undefined,
  owner?: Located,
  kind?: LoadKind,
): Pick<EntryLoader, "fetch" | "fetchSync" | "file"> {
  if (!hasDisk) throw noDisk("Loading a file");
  return {
    file: resolve,
    fetch: () => importFile(resolve, attr, owner, kind),
    fetchSync: () => requireEitherHalf(resolve, attr, owner),
  };
}

/**
 * Loads a file and picks the plugin from it. CommonJS goes through `require`, which sees every
 * name and works under Jest. The rest goes through `import()`: `require` would be faster, but it
 * can skip loader hooks, and fails if an import of a shared dependency is under way.
 */
function importFile(
  resolve: (options?: ResolveOptions) => string,
  attr: string | undefined,
  owner?: Located,
  kind: LoadKind = hostKind(),
): Box | Promise<Box> {
  const file = resolve();
  if (isCommonJs(file, owner)) return inLine(() => requireFile(file, attr, owner));
  try {
    if (kind === "require" && isForRequireHook(file, owner)) return byRequire(file, attr);
  } catch (error) {
    // With these codes the hook did not compile the file, and none of it has run. So it is imported below.
    if (!codeOf(error)?.startsWith("ERR_REQUIRE_")) throw explain(error, file);
  }
  return byImport(file, attr).catch((error: unknown) => {
    if (codeOf(error)?.startsWith(NO_IMPORT))
      return withoutImport(resolve({ kind: "require" }), attr);
    if (NO_TYPESCRIPT.includes(codeOf(error) ?? "") && isForRequire(file))
      return requireOther(file, attr, error);
    throw explain(error, file);
  });
}

/** Whether `require` may take a file that an import has refused. For other files, the fault is in one of their own imports. */
function isForRequire(file: string): boolean {
  return hasRequireHook(file) || (path.isAbsolute(file) && !/\.[cm]?[jt]s$/.test(file));
}

/** `require` takes a file with an unknown ending for JavaScript. If it is not, the import's error says more. */
function requireOther(file: string, attr: string | undefined, importError: unknown): Box {
  try {
    return byRequire(file, attr);
  } catch (error) {
    throw error instanceof SyntaxError && !hasRequireHook(file)
      ? explain(importError, file)
      : error;
  }
}

/** Whether a hook such as Babel's may compile this file when it is required, although it has ES syntax. */
function isForRequireHook(file: string, owner?: Located): boolean {
  return (
    path.isAbsolute(file) &&
    file.endsWith(".js") &&
    hasRequireHook(file) &&
    packageType(path.dirname(file), owner) === undefined
  );
}

/** Where `require` cannot load a package's ES build, its CommonJS build is the next best. */
function requireEitherHalf(
  resolve: (options?: ResolveOptions) => string,
  attr: string | undefined,
  owner?: Located,
): Box {
  const file = resolve();
  try {
    return requireFile(file, attr, owner);
  } catch (error) {
    if (!(error instanceof ExplainedError && isMissedUnderPnp(error.cause))) throw error;
    let other: string;
    try {
      other = resolve({ kind: "require" });
    } catch {
      throw error; // It has no such build.
    }
    if (other === file) throw error;
    return requireFile(other, attr, owner);
  }
}

/** The imports of a required ES module may skip Yarn's loader. None of its code has run then. */
function isMissedUnderPnp(error: unknown): boolean {
  return codeOf(error) === "ERR_MODULE_NOT_FOUND" && Boolean(process.versions.pnp);
}

function requireFile(file: string, attr: string | undefined, owner?: Located): Box {
  if (!path.isAbsolute(file)) throw new MustWait("a resolve hook has made it a URL");
  try {
    return byRequire(file, attr);
  } catch (cause) {
    const code = codeOf(cause);
    if (code === "ERR_REQUIRE_ASYNC_MODULE" && isCommonJs(file, owner)) {
      const message =
        "it is CommonJS, and requires a module with a top-level await. It must use import() for that";
      throw new ExplainedError(message, { cause });
    }
    if (code === "ERR_REQUIRE_ASYNC_MODULE") throw new MustWait("it has a top-level await", cause);
    if (code === "ERR_REQUIRE_ESM" && !isCommonJs(file, owner))
      throw new MustWait("it is an ES module, which this runtime cannot require", cause);
    if (isMissedUnderPnp(cause) && !isCommonJs(file, owner))
      throw new MustWait(
        "it is an ES module whose imports `require` cannot find under Plug'n'Play",
        cause,
      );
    throw explain(cause, file);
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
  if (/\.[cm]?tsx?$/.test(file) && (NO_TYPESCRIPT.includes(code) || isReadAsScript(cause, file))) {
    return new ExplainedError(
      `it is TypeScript, which this runtime cannot run here (${message}). ` +
        "Use compiled JavaScript, run the program with tsx or Bun, or pass a loader such as jiti as `importModule`",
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
  return cause instanceof SyntaxError ? withPlace(cause, file) : cause;
}

/** Node puts the place of a syntax error in no message, and for an ES module not even in the stack. */
function withPlace(cause: SyntaxError, file: string): Error {
  const place = /^(?:\/|file:|[A-Za-z]:\\).*:\d+(?=\n)/.exec(cause.stack ?? "")?.[0];
  // One with a frame of its own was thrown as the module ran, as by `JSON.parse`.
  if (!place && whereThrown(cause)) return cause;
  const where = place ? `See ${printable(place)}` : `To see where, run \`node ${quote(file)}\``;
  return new ExplainedError(
    `${sentence(messageOf(cause))} ${where}. Fix, update or remove the plugin`,
    { cause },
  );
}

/** `require` takes a kind of file that it does not know for JavaScript. */
function isReadAsScript(cause: unknown, file: string): boolean {
  return (
    cause instanceof SyntaxError &&
    !("typescript" in process.features && process.features.typescript) &&
    !hasRequireHook(file)
  );
}
