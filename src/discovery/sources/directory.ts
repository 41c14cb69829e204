import type { EntryPoint } from "../../entry-point.js";
import { PluginLoadError } from "../../errors.js";
import { NO_EXTRAS } from "../../manifest/target.js";
import type { EntryLoader } from "../../modules/entry-loader.js";
import { fileLoader } from "../../modules/import.js";
import { revisionOf, type FileStats } from "../../modules/revisions.js";
import { decodeText } from "../../modules/text.js";
import { fs, hasDisk, path } from "../../runtime/node.js";
import { hiddenAdvice, modulePath, noDisk, realPath } from "../../support/disk.js";
import { expectChoice, expectName, expectOption } from "../../support/options.js";
import { isInside, toPath, type Root } from "../../support/paths.js";
import { printable } from "../../support/text.js";
import { messageOf } from "../../support/thrown.js";
import { unknownOptions } from "../../support/unknown-options.js";
import { codeOf, isStringList, toList } from "../../support/values.js";
import { createEntry, HOST } from "../create.js";
import type { Entry } from "../entry.js";
import {
  findIn,
  type DiscoveryContext,
  type DiscoveryResult,
  type Source,
  type SourceProblem,
} from "../source.js";

/** Which files a {@link DirectorySource} serves, and how. */
export interface DirectorySourceOptions {
  /** The namespace of every entry. */
  readonly namespace: string;
  /** Paths or `file:` URLs, searched in order. One that does not exist is empty. */
  readonly dirs: Root | readonly Root[];
  /** File endings to take. By default `.js`, `.mjs` and `.cjs` for modules, and any for text. */
  readonly extensions?: readonly string[];
  /** Whether to search subfolders, whose plugins are named `folder/file`. Off by default. */
  readonly recursive?: boolean;
  /** Whether a plugin is a file's default export (the default) or its text. */
  readonly as?: "module" | "text";
}

const OPTIONS = {
  namespace: true,
  dirs: true,
  extensions: true,
  recursive: true,
  as: true,
} as const;

/**
 * One plugin for each file in some folders, named after the file without its ending. Hidden files
 * and `node_modules` are skipped. A file is read only when it is loaded.
 *
 * A loop of links is walked only once. Text must be UTF-8 or UTF-16.
 *
 * @example
 * ```ts
 * new DirectorySource({ namespace: "app.templates", dirs: ["./templates"], as: "text" });
 * ```
 */
export class DirectorySource implements Source {
  readonly #namespace: string;
  readonly #dirs: readonly string[];
  readonly #endings: readonly string[] | undefined;
  readonly #recursive: boolean;
  readonly #asText: boolean;
  readonly #warnings: readonly string[];

  constructor(options: DirectorySourceOptions) {
    if (!hasDisk) throw noDisk("DirectorySource");
    const { namespace, dirs, extensions, recursive = false, as } = options;
    this.#warnings = unknownOptions("DirectorySource", options, OPTIONS);
    expectName("namespace", namespace);
    expectChoice("as", as, ["module", "text"]);
    const valid = extensions === undefined || isStringList(extensions);
    expectOption(valid, "extensions", 'a list such as [".js"]', extensions);
    this.#namespace = namespace;
    this.#dirs = toList(dirs).map((dir) => toPath(dir, "dirs"));
    this.#recursive = recursive;
    this.#asText = as === "text";
    this.#endings = (extensions ?? (this.#asText ? undefined : [".js", ".mjs", ".cjs"]))
      ?.map((ending) => ending.toLowerCase().replace(/^\*?\.?/, "."))
      .toSorted((a, b) => b.length - a.length);
  }

  find(namespace?: string): Iterable<EntryPoint> {
    return findIn(this, namespace);
  }

  /** @internal */
  longshoreDiscover(namespace: string | undefined, { log }: DiscoveryContext): DiscoveryResult {
    for (const warning of this.#warnings) log.warnOnce(warning);
    const entries: Entry[] = [];
    const problems: SourceProblem[] = [];
    if ((namespace ?? this.#namespace) !== this.#namespace)
      return { entries, problems, explain: () => [] };

    const seen = new Set<string>();
    const attempt = <T>(file: string, read: () => T): T | undefined => {
      try {
        return read();
      } catch (cause) {
        if (codeOf(cause) === "ENOENT" || codeOf(cause) === "ELOOP") return undefined;
        const message = `${printable(file)} cannot be searched for plugins: ${messageOf(cause)}. ${hiddenAdvice(file) ?? "Check that it is a folder that you may read"}.`;
        const hides = ({ package: { dir }, module }: Entry): boolean =>
          isInside(realPath(file), realPath(path.join(dir, module!)));
        return void problems.push({ error: new PluginLoadError(message, { cause }), hides });
      }
    };
    for (const dir of this.#dirs) {
      // Links wait until the real folders are done, so that a link never renames their files.
      const links: [folder: string, prefix: string][] = [[dir, ""]];
      const walk = (folder: string, prefix: string): void => {
        const real = realPath(folder);
        if (seen.has(real)) return;
        seen.add(real);
        for (const name of attempt(folder, () => fs.readdirSync(folder).toSorted()) ?? []) {
          if (name.startsWith(".") || name === "node_modules") continue;
          const file = path.join(real, name);
          const stats = attempt(file, () => fs.statSync(file));
          if (stats?.isFile()) entries.push(...this.#entryFor(dir, prefix + name, stats));
          if (!stats?.isDirectory() || !this.#recursive) continue;
          if (realPath(file) === file) walk(file, `${prefix}${name}/`);
          else links.push([file, `${prefix}${name}/`]);
        }
      };
      for (const [folder, prefix] of links) walk(folder, prefix);
    }
    return { entries, problems, explain: () => [`Searched ${printable(this.#dirs.join(", "))}.`] };
  }

  #entryFor(dir: string, relative: string, stats: FileStats): Entry[] {
    const lower = relative.toLowerCase();
    const ending = this.#endings
      ? this.#endings.find((item) => lower.endsWith(item))
      : path.extname(relative);
    if (ending === undefined || (!this.#asText && /\.d\.[cm]?ts$/.test(lower))) return [];
    const file = path.join(dir, relative);
    const revision = revisionOf(stats);
    const loader: EntryLoader = this.#asText
      ? { data: revision, fetch: () => ({ value: decodeText(fs.readFileSync(file), file), file }) }
      : { code: { location: file, revision }, ...fileLoader(() => modulePath(file), undefined) };
    const from = path.basename(dir);
    const init = {
      namespace: this.#namespace,
      name: relative.slice(0, relative.length - ending.length),
      package: { name: from, dir },
      via: [HOST],
    };
    // A file's name is free text, so it does not go through the parser of targets.
    const target = { module: `./${relative}`, attr: undefined, extras: NO_EXTRAS };
    return [createEntry(init, loader).with({ target })];
  }
}
