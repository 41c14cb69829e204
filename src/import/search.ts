import { NoMatchesError } from "../errors.js";
import { Fault } from "../manifest/fault.js";
import { manifestPath } from "../manifest/package-json.js";
import { hasExports } from "../modules/exports.js";
import { loadError } from "../modules/failure.js";
import { findModule, folderOf, QUERY, type Found, type Search } from "../modules/find.js";
import { askRuntime, requireFrom, type LoadKind } from "../modules/host.js";
import { urlOf } from "../modules/loaders.js";
import { isFileText, specifiersOf } from "../modules/names.js";
import type { ResolveOptions } from "../modules/resolve.js";
import { isBuiltin, path, process } from "../runtime/node.js";
import { expectOption } from "../support/options.js";
import type { Root } from "../support/paths.js";
import { printable, quote, sentence } from "../support/text.js";
import { ExplainedError, messageOf } from "../support/thrown.js";
import { toList } from "../support/values.js";

/** Finds what a name stands for, or throws the error for a plugin that is absent or broken. */
export function findPlugin(
  name: string,
  kind: LoadKind,
  prefix: string,
  root: Root | readonly Root[] = process.cwd(),
): Found {
  expectOption(typeof prefix === "string", "prefix", 'text such as "postcss-"', prefix);
  const roots = [...new Set(toList(root).map(folderOf))];
  expectOption(roots.length > 0, "root", "a path, a file: URL or a list of at least one", root);
  const tried: string[] = [];
  let isInstalled = false;
  for (const specifier of specifiersOf(name, prefix)) {
    let search: Search;
    try {
      search = findModule(specifier, roots, kind);
    } catch (error) {
      if (error instanceof Fault) throw notFound(name, sentence(`Correct it: ${error.message}`));
      throw loadError(name, "found", new ExplainedError(messageOf(error), { cause: error }));
    }
    if (search.found) return search.found;
    // A name that has the prefix already is tried with a second one, which nobody needs to hear of.
    if (specifier === name || !name.startsWith(prefix)) tried.push(...search.tried);
    isInstalled ||= search.lacking !== undefined;
  }
  if (isFileText(name)) throw notFound(name, `Tried ${tried.join(" and ")}. Correct the path.`);
  const where = `Tried ${tried.join(" and ")} from ${printable(roots.join(" and "))}. `;
  const builtin = isBuiltin(name) ? "A Node built-in is no plugin. " : "";
  const fix = isInstalled
    ? "Correct the subpath."
    : 'Install it, correct the name, or start the path of a file with "./".';
  throw notFound(name, `${tried.length > 0 ? where : ""}${builtin}${fix}`);
}

function notFound(name: string, why: string): NoMatchesError {
  return new NoMatchesError(`The plugin ${quote(name)} is not found. ${why}`);
}

/**
 * The file to load. Where Node finds one, it is that one: Longshore's own rules, which add endings such
 * as `.mjs` and read the `exports` of a folder, come second.
 */
export function resolveAsNode(found: Found, options: ResolveOptions): string {
  const { root, written, target } = found;
  const isPath = isFileText(written);
  const asPath = (): string => found.path! + (/[/\\]\.?$/.test(written) ? path.sep : "");
  const specifier = isPath ? asPath() : options.kind === "require" ? written : target.module;
  // For a plain path, `require` finds all that `import` does, and the same file.
  const isForRequire = options.kind === "require" || found.path !== undefined;
  const file =
    (isForRequire ? askRuntime(specifier, "require", root) : undefined) ??
    resolveOrExplain(found, specifier, options);
  // Tools add a query to a URL, so that Node reads the file again.
  const query = isPath && options.kind === "import" && QUERY.exec(written)?.[0];
  return query && !file.endsWith(query) ? urlOf(file) + query : file;
}

/** If it fails, Longshore says what is wrong in its own words, and Node's error is the cause. */
function resolveOrExplain(found: Found, specifier: string, options: ResolveOptions): string {
  try {
    return found.resolve(options);
  } catch (error) {
    let file: string;
    try {
      file = requireFrom(manifestPath(found.root)).resolve(specifier);
    } catch (cause) {
      throw new ExplainedError(messageOf(error), { cause });
    }
    // A map may shut `import` out on purpose, so its file for `require` does not stand in.
    if (found.provider && !hasExports(found.provider)) return file;
    throw error;
  }
}
