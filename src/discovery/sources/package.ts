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
   *
   * A root stands for the nearest package at or above it. A package.json that sets only `type` and
   * `sideEffects` does not count, and nor does one that tsc has copied into a build folder. Several roots
   * are read in order, and each folder or release of a package counts once.
   *
   * The default depends on where the main script is.
   *
   * - In your package: that package, whatever the working directory.
   * - In a `node_modules`, as a test runner is: the tool, and then the project that installed it. If the
   *   working directory is inside that project, its package takes the project's place.
   * - In a global install: the tool.
   * - Outside the project that installed Longshore, as a launcher such as pm2 or Lambda is: the launcher's
   *   package, if it has one, and then that project. A script that depends on the project or on Longshore
   *   is no launcher.
   * - Nowhere, as in the REPL: the package of the working directory.
   *
   * A search that finds nothing warns once if its root has no manifest, or if declared packages are not
   * installed.
   */
  readonly root?: Root | readonly Root[] | undefined;
  /**
   * `"dependencies"`, the default, or `"installed"` for every package in `node_modules` too.
   *
   * `"dependencies"` includes optional and peer dependencies, and those in `NODE_PATH`. It includes
   * `devDependencies` unless the root is in a `node_modules`. `"installed"` reads every `node_modules`
   * from the root upward. Under Plug'n'Play it adds nothing.
   */
  readonly scan?: ScanMode | undefined;
  /**
   * Folders whose subfolders are packages. They come after the dependencies, and may be missing.
   *
   * A relative path starts at the working directory.
   */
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
