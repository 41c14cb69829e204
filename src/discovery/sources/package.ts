import type { EntryPoint } from "../../entry-point.js";
import { hasDisk } from "../../runtime/node.js";
import { noDisk } from "../../support/disk.js";
import { expectChoice } from "../../support/options.js";
import { toPath, type Root } from "../../support/paths.js";
import { unknownOptions } from "../../support/unknown-options.js";
import { toList } from "../../support/values.js";
import { scanOf } from "../packages/cache.js";
import { explainScan, narrate, warnOfBadRoot } from "../packages/explain.js";
import { problemsOf } from "../packages/problems.js";
import { resolveRoots } from "../packages/roots.js";
import type { ScanMode, ScanScope } from "../packages/scan.js";
import { findIn, type DiscoveryContext, type DiscoveryResult, type Source } from "../source.js";

/** Which installed packages are searched. */
export interface PackageSourceOptions {
  /**
   * Where to start. By default it is the package of the main script, and for an installed tool
   * also the project that installed it.
   */
  readonly root?: Root | readonly Root[] | undefined;
  /** `"dependencies"`, the default, or `"installed"` for every package in `node_modules` too. */
  readonly scan?: ScanMode | undefined;
  /** Folders whose subfolders are packages. They come after the dependencies, and may be missing. */
  readonly dirs?: Root | readonly Root[] | undefined;
}

/**
 * The entry points of installed packages. It is the default source, and is needed by name only
 * to chain it with others.
 */
export class PackageSource implements Source {
  readonly #scope: ScanScope;
  readonly #warnings: readonly string[];

  constructor(options: PackageSourceOptions = {}) {
    if (!hasDisk) throw noDisk("PackageSource");
    const { root, scan, dirs = [] } = options;
    expectChoice("scan", scan, ["dependencies", "installed"]);
    this.#warnings = unknownOptions("PackageSource", options, {
      root: true,
      scan: true,
      dirs: true,
    });
    this.#scope = {
      roots: resolveRoots(root),
      mode: scan ?? "dependencies",
      dirs: toList(dirs).map((dir) => toPath(dir, "dirs")),
    };
  }

  find(namespace?: string): Iterable<EntryPoint> {
    return findIn(this, namespace);
  }

  /** @internal */
  longshoreDiscover(
    namespace: string | undefined,
    { log, lastFound }: DiscoveryContext,
  ): DiscoveryResult {
    for (const warning of this.#warnings) log.warnOnce(warning);
    const scope = this.#scope;
    const scan = scanOf(scope);
    const entries =
      namespace === undefined ? scan.entries : (scan.byNamespace.get(namespace) ?? []);
    if (entries.length === 0) warnOfBadRoot(scan, scope, log);
    if (log.verbose) narrate(scan, scope, log);
    return {
      entries,
      problems: problemsOf(scan, namespace, lastFound?.get(this) ?? []),
      explain: (name) => explainScan(scan, scope, namespace, name),
    };
  }
}
