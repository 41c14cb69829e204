import type { PackageInfo } from "../entry-point.js";
import type { LongshoreError } from "../errors.js";
import { packageInfo } from "../manifest/package-json.js";
import { guardOneImport, muteDuplicateOf } from "../modules/duplicate-rejection.js";
import type { EntryLoader } from "../modules/entry-loader.js";
import { loadError, MustWait } from "../modules/failure.js";
import type { Found } from "../modules/find.js";
import { throughHost, type ImportModule } from "../modules/host-loader.js";
import type { LoadKind } from "../modules/host.js";
import { fileLoader } from "../modules/import.js";
import { hasDisk } from "../runtime/node.js";
import type { Box } from "../support/box.js";
import { noDisk } from "../support/disk.js";
import { expectName, expectOption, expectOptionalFunctions } from "../support/options.js";
import type { Root } from "../support/paths.js";
import { warnOfUnknown } from "../support/unknown-options.js";
import { ignore, isPromise, isRecord } from "../support/values.js";
import { findPlugin, resolveAsNode } from "./search.js";

/** Where {@link importPlugin} looks, and how it loads. */
export interface ImportPluginOptions {
  /**
   * Lets `"nested"` stand for a package such as `"postcss-nested"`. The name with the prefix is tried
   * from every root before the name alone. With this prefix, `"@acme/grid"` is `@acme/postcss-grid`, and
   * `"@acme"` is `@acme/postcss`.
   */
  readonly prefix?: string | undefined;
  /**
   * The folders or files to search from, in order. A file stands for its folder, so you can pass a
   * configuration file or `import.meta.url`. The default is the working directory.
   */
  readonly root?: Root | readonly Root[] | undefined;
  /** Your own loader for the file that is found, such as jiti or `(url) => import(url)`. */
  readonly importModule?: ImportModule | undefined;
}

/** What {@link importPlugin} gives. */
export interface ImportedPlugin<T = unknown> {
  /** The export that follows `:` in the name, or else the default export, or else the whole module. */
  readonly plugin: T;
  /** All that the module exports: its namespace, or the `module.exports` of CommonJS. */
  readonly exports: Readonly<Record<string, unknown>>;
  /** The path of the file that was loaded. It is a URL only if a resolve hook has chosen one that is no file. */
  readonly file: string;
  /** The package that the name stands for. A path to a file has none. */
  readonly package?: PackageInfo;
}

const OPTIONS = { prefix: true, root: true, importModule: true } as const;

/**
 * Finds a plugin by its name, and imports it. The name may be a file, a folder, a package, a subpath, a
 * `#name` or the project's own name. `:export` after it picks one export. A package that has a build for
 * `import` and one for `require` gives the one for `import`. A Node built-in is never taken for a plugin.
 *
 * @throws {@link NoMatchesError} if nothing has that name. The message lists what was tried.
 * @throws {@link PluginLoadError} if the plugin is there and cannot be loaded. Its `cause` is Node's error.
 *
 * @example
 * ```ts
 * const { plugin } = await importPlugin("nested", { prefix: "postcss-", root: [configFile, process.cwd()] });
 * ```
 */
export async function importPlugin<T = unknown>(
  name: string,
  options: ImportPluginOptions = {},
): Promise<ImportedPlugin<T>> {
  const { found, loader } = prepare(name, options, "import");
  const endGuard = guardOneImport();
  try {
    return resultOf(await loader.fetch(), found, loader);
  } catch (error) {
    throw failure(name, error);
  } finally {
    endGuard();
  }
}

/**
 * The same as {@link importPlugin}, but with `require`, so a package with two builds gives the one for
 * `require`. It loads ES modules too, unless they have a top-level await.
 */
export function importPluginSync<T = unknown>(
  name: string,
  options: ImportPluginOptions = {},
): ImportedPlugin<T> {
  const { found, loader } = prepare(name, options, "require");
  const endGuard = guardOneImport();
  try {
    const box = loader.fetchSync!();
    if (!isPromise(box)) return resultOf(box, found, loader);
    box.catch(ignore);
    throw new MustWait("`importModule` returned a promise");
  } catch (error) {
    const mustWait = error instanceof MustWait;
    throw failure(name, mustWait ? new MustWait(error.why, error.cause, "importPlugin") : error);
  } finally {
    endGuard();
  }
}

function prepare(
  name: string,
  options: ImportPluginOptions,
  kind: LoadKind,
): { found: Found; loader: EntryLoader } {
  if (!hasDisk) throw noDisk("`importPlugin`");
  expectName("name", name);
  expectOption(isRecord(options as unknown), "options", "an object such as { root }", options);
  warnOfUnknown("importPlugin", options, OPTIONS);
  expectOptionalFunctions(options, "importModule");
  const { prefix = "", root, importModule } = options;
  const found = findPlugin(name, kind, prefix, root);
  const { attr } = found.target;
  const loader = fileLoader(
    (how) => resolveAsNode(found, { kind, ...how }),
    attr,
    found.provider,
    kind,
  );
  return { found, loader: importModule ? throughHost(loader, attr, importModule) : loader };
}

function resultOf<T>(box: Box, { provider }: Found, loader: EntryLoader): ImportedPlugin<T> {
  const exports = box.exports as ImportedPlugin["exports"];
  const result = { plugin: box.value as T, exports, file: box.file ?? loader.file!() };
  return provider ? { ...result, package: packageInfo(provider, provider.installedAs) } : result;
}

function failure(name: string, error: unknown): LongshoreError {
  muteDuplicateOf(error);
  return loadError(name, "imported", error);
}
