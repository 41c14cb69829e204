import { describePackage, type EntryPoint } from "../../entry-point.js";
import type { ManifestError } from "../../errors.js";
import { readPackageJson } from "../../manifest/package-json.js";
import type { Log } from "../../support/log.js";
import { expectChoice } from "../../support/options.js";
import { didYouMean, listOf, printable, quote } from "../../support/text.js";
import { unknownOptions } from "../../support/unknown-options.js";
import { groupBy } from "../../support/values.js";
import type { Entry } from "../entry.js";
import { entriesOf } from "../packages/entries.js";
import { resolveRoots, type Root } from "../packages/roots.js";
import { scanPackages, type PackageWalk, type ScanMode, type Unread } from "../packages/scan.js";
import {
  DISCOVER,
  findIn,
  type DiscoveryContext,
  type DiscoveryResult,
  type Source,
  type SourceProblem,
} from "../source.js";

/** Which installed packages are searched. */
export interface PackageSourceOptions {
  /**
   * Where to start. By default it is the package of the main script, and for an installed tool
   * also the project that installed it.
   */
  readonly root?: Root | readonly Root[] | undefined;
  /** `"dependencies"`, the default, or `"installed"` for every package in `node_modules` too. */
  readonly scan?: ScanMode | undefined;
}

/** A scan, with the entry points that it found. */
export interface Scan extends PackageWalk {
  readonly entries: readonly Entry[];
  readonly byNamespace: ReadonlyMap<string, readonly Entry[]>;
}

const scans = new Map<string, Scan>();

/**
 * Forgets the scans that managers in this process share, so that the next discovery reads the
 * disk again. `reload()` and `watch` do this themselves.
 */
export function clearDiscoveryCache(): void {
  scans.clear();
}

export function scanOf(roots: readonly string[], mode: ScanMode): Scan {
  const key = [mode, ...roots].join("\0");
  let scan = scans.get(key);
  if (!scan) {
    const walk = scanPackages(roots, mode);
    const entries = walk.packages.flatMap((scanned) => entriesOf(scanned, walk.roots));
    scan = { ...walk, entries, byNamespace: groupBy(entries, (entry) => entry.namespace) };
    scans.set(key, scan);
  }
  return scan;
}

/**
 * The entry points of installed packages. It is the default source, and is needed by name only
 * to chain it with others.
 */
export class PackageSource implements Source {
  readonly #roots: readonly string[];
  readonly #mode: ScanMode;
  readonly #warnings: readonly string[];

  constructor(options: PackageSourceOptions = {}) {
    const { root, scan } = options;
    this.#warnings = unknownOptions("PackageSource", options, { root: true, scan: true });
    expectChoice("scan", scan, ["dependencies", "installed"]);
    this.#roots = resolveRoots(root);
    this.#mode = scan ?? "dependencies";
  }

  find(namespace?: string): Iterable<EntryPoint> {
    return findIn(this, namespace);
  }

  /** @internal */
  [DISCOVER](namespace: string | undefined, { log, lastFound }: DiscoveryContext): DiscoveryResult {
    for (const warning of this.#warnings) log.warnOnce(warning);
    const scan = scanOf(this.#roots, this.#mode);
    if (this.#mode === "dependencies") for (const dir of scan.bareRoots) log.warn(noPackageAt(dir));
    if (log.verbose) this.#narrate(scan, log);
    return {
      entries: namespace === undefined ? scan.entries : (scan.byNamespace.get(namespace) ?? []),
      problems: problemsOf(scan, namespace, lastFound?.get(this) ?? []),
      explain: (name) => this.#explain(scan, namespace, name),
    };
  }

  #narrate(scan: Scan, log: Log): void {
    log.debug(`Scanning "${this.#mode}" from ${printable(this.#roots.join(" and "))}.`);
    for (const found of scan.packages) {
      const route = found.via.length > 0 ? `through ${found.via.join(" > ")}` : "as a root";
      log.debug(`Read ${describePackage(found)} ${printable(`${route}, in ${found.dir}`)}.`);
    }
    const { withoutField, absent } = scan;
    if (withoutField.length > 0)
      log.debug(`No entryPoints field in: ${printable(listOf([...new Set(withoutField)], 200))}.`);
    if (absent.length > 0) log.debug(`Declared but not installed: ${listOf(absent, 200)}.`);
  }

  #explain(scan: Scan, namespace: string | undefined, name: string | undefined): string[] {
    const lines = scan.bareRoots.map(noPackageAt);
    if (namespace !== undefined && !scan.byNamespace.has(namespace)) {
      const guess = didYouMean(namespace, scan.byNamespace.keys());
      if (guess !== "")
        lines.push(`No package declares the namespace ${quote(namespace)}.${guess}`);
    }
    if (this.#mode === "dependencies") {
      const wanted = undeclaredEntries(this.#roots).filter(
        (entry) =>
          entry.namespace === (namespace ?? entry.namespace) && entry.name === (name ?? entry.name),
      );
      lines.push(...describeUndeclared(wanted).slice(0, 5));
    }
    if (scan.absent.length > 0) {
      lines.push(
        `Declared but not installed: ${listOf(scan.absent, 5)}. Run your package manager's install.`,
      );
    }
    const roots = printable(
      scan.roots.map((root) => root.name).join(" and ") || this.#roots.join(" and "),
    );
    const scope =
      this.#mode === "installed" ? "every package installed for" : "the dependencies of";
    return [...lines, `Searched ${scope} ${roots}.`];
  }
}

function problemsOf(
  scan: Scan,
  namespace: string | undefined,
  before: readonly Entry[],
): SourceProblem[] {
  const { unread, packages } = scan;
  const wholePackages = [...unread, ...cutShort(scan, before)].map(
    ({ error, dir, name }): SourceProblem => {
      if (name === undefined) return { error, hides: () => true };
      const hides = (entry: Entry): boolean =>
        entry.package.dir === dir || entry.via.includes(name);
      return { error, hides, about: { package: { name, version: "0.0.0", dir } } };
    },
  );
  const badEntries = packages.flatMap(({ name, version, dir, via, field }) =>
    field.errors
      .filter((error) => namespace === undefined || (error.namespace ?? namespace) === namespace)
      .map((error): SourceProblem => {
        const id = error.entry && `${name}:${error.namespace}:${error.entry}`;
        const from = { name, version, dir };
        return {
          error,
          about: { id, namespace: error.namespace, name: error.entry, package: from, via },
        };
      }),
  );
  return [...wholePackages, ...badEntries];
}

/** A scan does not parse a manifest without the field, which may be one that is half-written. */
function cutShort({ unread, packages }: Scan, before: readonly Entry[]): Unread[] {
  const missing = new Map(before.map((entry) => [entry.package.dir, entry.package.name]));
  for (const { dir } of [...unread, ...packages]) missing.delete(dir);
  return [...missing].flatMap(([dir, name]) => {
    try {
      readPackageJson(dir);
      return [];
    } catch (error) {
      return { error: error as ManifestError, dir, name };
    }
  });
}

/** Entries that only the `"installed"` scan finds. */
export function undeclaredEntries(roots: readonly string[]): Entry[] {
  const declared = new Set(scanOf(roots, "dependencies").packages.map(({ name }) => name));
  return scanOf(roots, "installed").entries.filter((entry) => !declared.has(entry.package.name));
}

/** A sentence for each package of these entries. */
export function describeUndeclared(entries: readonly EntryPoint[]): string[] {
  return [...groupBy(entries, (entry) => entry.package)].map(
    ([from, offered]) =>
      `${describePackage(from)}, which offers ${listOf(
        offered.map(({ name }) => quote(name)),
        5,
      )}, is installed but undeclared. ` + `Add it to the dependencies, or scan "installed".`,
  );
}

function noPackageAt(dir: string): string {
  return `There is no package.json at or above ${printable(dir)}, so no dependencies were searched. Set \`root\` or \`sources\`.`;
}
