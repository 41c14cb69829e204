import { createDiscovery } from "../discovery/discover.js";
import { scanOf, type Scan } from "../discovery/packages/cache.js";
import { resolveRoots } from "../discovery/packages/roots.js";
import type { ScanMode, ScanScope } from "../discovery/packages/scan.js";
import type { DiscoveryResult } from "../discovery/source.js";
import { UsageError } from "../errors.js";
import { exists } from "../support/disk.js";
import { STDERR } from "../support/log.js";
import { expectChoice } from "../support/options.js";
import { toPath } from "../support/paths.js";
import { printable } from "../support/text.js";
import { ignore } from "../support/values.js";
import type { Flags } from "./command.js";

/** The packages that a command works on. */
export interface Project {
  readonly scope: ScanScope;
  readonly scan: Scan;
  /** What a host would find, `LONGSHORE_DISABLE` included. */
  discover(namespace: string | undefined): DiscoveryResult;
}

export function openProject(flags: Pick<Flags, "root" | "scan" | "dir">): Project {
  const mode = (flags.scan?.at(-1) ?? "dependencies") as ScanMode;
  expectChoice("--scan", mode, ["dependencies", "installed"]);
  const absent = flags.root?.map((root) => toPath(root, "--root")).find((root) => !exists(root));
  if (absent !== undefined)
    throw new UsageError(`${printable(absent)} does not exist. Name the folder of a package.`);
  const roots = resolveRoots(flags.root ?? process.cwd());
  const dirs = (flags.dir ?? []).map((dir) => toPath(dir, "--dir"));
  const scope = { roots, mode, dirs };
  const scan = scanOf(scope);
  const [bare] = scan.bareRoots;
  if (bare !== undefined && mode === "dependencies" && dirs.length === 0) {
    throw new UsageError(
      `There is no package.json at or above ${bare}. Run this in a package, or pass --root.`,
    );
  }
  return {
    scope,
    scan,
    discover: createDiscovery({ root: roots, scan: mode, dirs }, { ...STDERR, warn: ignore }),
  };
}
