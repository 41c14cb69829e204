import type { EntryPoint } from "../../entry-point.js";
import { ConfigError, UsageError } from "../../errors.js";
import { isFileText } from "../../modules/names.js";
import { hasDisk } from "../../runtime/node.js";
import { quiet } from "../../support/log.js";
import { expectName, expectOption, refusePromise } from "../../support/options.js";
import type { Root } from "../../support/paths.js";
import { messageWithoutInput } from "../../support/thrown.js";
import { quote, sentence } from "../../support/text.js";
import { unknownOptions } from "../../support/unknown-options.js";
import { isRecord, type Callable } from "../../support/values.js";
import {
  listFault,
  nameItems,
  readList,
  type ListPlace,
  type NamedItems,
  type Written,
} from "../list/items.js";
import { declaredIn } from "../list/look-up.js";
import { dependenciesAt, listFolders } from "../list/on-disk.js";
import { expandPatterns } from "../list/patterns.js";
import { resolveList } from "../list/resolve.js";
import {
  discoverAll,
  expectSources,
  findIn,
  type DiscoveryContext,
  type DiscoveryResult,
  type Source,
} from "../source.js";
import { PackageSource } from "./package.js";

/**
 * The `plugins` setting of a configuration file: a list of plugins, each alone or as
 * `[plugin, config, name]`, or an object that maps names to configs.
 */
export type PluginList = readonly unknown[] | object | null | undefined;

/** What a {@link ListSource} serves, and where it looks. */
export interface ListSourceOptions {
  /** The namespace of every entry. */
  readonly namespace: string;
  /**
   * The list, or a function that gives it at each discovery.
   *
   * A config of `true` or `null` means none. A function or an object is named by its `name`, or else
   * `anonymous`. A second item of one name is named like `nested#2`, and has its own config. A policy for
   * a name covers its repeats and aliases. The list's order outranks `priority`.
   *
   * A package with one entry point stands for that entry. If several packages offer an entry point of the
   * item's name, the one with the prefix is taken, or else all are.
   *
   * In a pattern, `*` stands for one character or more. With a prefix, `"*"` and `"@scope/*"` match only
   * packages that have the prefix.
   */
  readonly plugins: PluginList | (() => PluginList);
  /** Lets `"nested"` stand for a package such as `"postcss-nested"`. */
  readonly prefix?: string | undefined;
  /**
   * The configuration file, or its folder. Items are found from each root in turn, as `importPlugin`
   * finds them. By default the roots are those of discovery, the project first, and then the working directory.
   *
   * For a path with no ending, a list tries `.js`, `.mjs` and `.cjs` before `.json` and `/index.js`.
   */
  readonly root?: Root | readonly Root[] | undefined;
  /**
   * Where a name is looked for first. By default among the entry points of installed packages.
   *
   * In a bundle, pass a generated registry here. The list can then name only the entries and packages of
   * that registry. The command line does not see a list.
   */
  readonly sources?: readonly Source[] | undefined;
}

const OPTIONS = {
  namespace: true,
  plugins: true,
  prefix: true,
  root: true,
  sources: true,
} as const;

/**
 * The plugins that a user has listed, in that order, each with its own config. They need declare
 * no entry points.
 *
 * @example
 * ```ts
 * new ListSource({
 *   namespace: "css.plugins",
 *   prefix: "postcss-",
 *   plugins: ["nested", ["autoprefixer", { grid: true }], "./local.js"],
 * });
 * ```
 */
export class ListSource implements Source {
  readonly #plugins: unknown;
  readonly #place: ListPlace;
  readonly #sources: readonly Source[];
  readonly #warnings: readonly string[];

  constructor(options: ListSourceOptions) {
    const valid = isRecord(options) && "plugins" in options;
    if (!valid) throw new UsageError("ListSource needs options with a `namespace` and `plugins`.");
    const { namespace, plugins, prefix = "", root, sources } = options;
    this.#warnings = unknownOptions("ListSource", options, OPTIONS);
    expectName("namespace", namespace);
    expectOption(typeof prefix === "string", "prefix", 'text such as "postcss-"', prefix);
    if (sources !== undefined) expectSources("sources", sources);
    const fault = typeof plugins === "function" ? undefined : listFault(plugins);
    if (fault !== undefined) throw new UsageError(`\`plugins\` ${fault}.`);
    this.#plugins = plugins;
    this.#place = { namespace, prefix, folders: hasDisk ? listFolders(root) : [] };
    this.#sources = sources ?? (hasDisk ? [new PackageSource({ root })] : []);
  }

  find(namespace?: string): Iterable<EntryPoint> {
    return findIn(this, namespace);
  }

  /** @internal */
  longshoreDiscover(wanted: string | undefined, context: DiscoveryContext): DiscoveryResult {
    for (const warning of this.#warnings) context.log.warnOnce(warning);
    const { namespace, prefix, folders } = this.#place;
    if ((wanted ?? namespace) !== namespace)
      return { entries: [], problems: [], explain: () => [] };

    let list: ReturnType<typeof readList>;
    try {
      list = readList(this.#currentPlugins(), namespace);
    } catch (cause) {
      return unreadable(namespace, cause);
    }
    const needsSources = list.written.some(([plugin]) => isName(plugin));
    // Most listed packages declare nothing, so it is no cause for a warning if the sources find nothing.
    const quietly = { ...context, log: quiet(context.log) };
    const offered = discoverAll(needsSources ? this.#sources : [], namespace, quietly);
    const declared = declaredIn(offered, context.log);
    const current = list.written.map(([plugin, config, alias]): Written =>
      isName(plugin)
        ? [declared.currentName(plugin), config, alias, plugin]
        : [plugin, config, alias],
    );
    const packages = (): string[] => [
      ...(hasDisk ? dependenciesAt(folders) : []),
      ...declared.entriesFrom.keys(),
    ];

    let named: NamedItems;
    try {
      named = nameItems(expandPatterns(current, prefix, packages), prefix);
    } catch (cause) {
      return unreadable(namespace, cause);
    }
    return resolveList(named, list.problems, this.#place, declared);
  }

  #currentPlugins(): unknown {
    if (typeof this.#plugins !== "function") return this.#plugins;
    const plugins = (this.#plugins as Callable).call(undefined);
    refusePromise("The `plugins` function", plugins);
    const fault = listFault(plugins);
    if (fault !== undefined) throw new TypeError(`it ${fault}`);
    return plugins;
  }
}

/** Whether an item may be the name of an entry point. */
function isName(plugin: unknown): plugin is string {
  return typeof plugin === "string" && !isFileText(plugin);
}

/** The result for a list that cannot be read at all. A reload keeps the plugins that it had. */
function unreadable(namespace: string, cause: unknown): DiscoveryResult {
  const message = messageWithoutInput(cause);
  const error = new ConfigError(
    `The list of ${quote(namespace)} plugins cannot be read: ${sentence(message)} Correct it.`,
    [{ path: [], message }],
    { cause },
  );
  return { entries: [], problems: [{ error, hides: () => true }], explain: () => [] };
}
