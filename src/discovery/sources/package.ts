import { SILENT, type Log } from "../../support/log.js";
import { expectChoice } from "../../support/options.js";
import { didYouMean, listOf, printable, quote } from "../../support/text.js";
import { groupBy } from "../../support/values.js";
import { describePackage, type Entry, type EntryPoint } from "../entry-point.js";
import { entriesOf } from "../packages/entries.js";
import { resolveRoots, type Root } from "../packages/roots.js";
import { scanPackages, type Scan, type ScanMode } from "../packages/scan.js";
import type { Source, Survey } from "../source.js";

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
export interface Inventory extends Scan {
  readonly entries: readonly Entry[];
  readonly byNamespace: ReadonlyMap<string, readonly Entry[]>;
}

const inventories = new Map<string, Inventory>();

/**
 * Forgets the scans that managers in this process share, so that the next discovery reads the
 * disk again. `reload()` and `watch` do this themselves.
 */
export function clearDiscoveryCache(): void {
  inventories.clear();
}

export function inventoryOf(roots: readonly string[], mode: ScanMode): Inventory {
  const key = [mode, ...roots].join("\0");
  let inventory = inventories.get(key);
  if (!inventory) {
    const scan = scanPackages(roots, mode);
    const entries = scan.packages.flatMap((scanned) => entriesOf(scanned, scan.roots));
    inventory = { ...scan, entries, byNamespace: groupBy(entries, (entry) => entry.namespace) };
    inventories.set(key, inventory);
  }
  return inventory;
}

/**
 * The entry points of installed packages. It is the default source, and is needed by name only
 * to chain it with others.
 */
export class PackageSource implements Source {
  readonly #roots: readonly string[];
  readonly #mode: ScanMode;

  constructor({ root, scan }: PackageSourceOptions = {}) {
    expectChoice("scan", scan, ["dependencies", "installed"]);
    this.#roots = resolveRoots(root);
    this.#mode = scan ?? "dependencies";
  }

  find(namespace?: string): Iterable<EntryPoint> {
    return [...this.survey(namespace, SILENT).entries];
  }

  /** @internal */
  survey(namespace: string | undefined, log: Log): Survey {
    const inventory = inventoryOf(this.#roots, this.#mode);

    if (this.#mode === "dependencies")
      for (const dir of inventory.bareRoots) log.warn(noPackageAt(dir));
    if (log.verbose) this.#narrate(inventory, log);
    return {
      entries:
        namespace === undefined ? inventory.entries : (inventory.byNamespace.get(namespace) ?? []),
      problems: inventory.errors
        .filter((error) => namespace === undefined || (error.namespace ?? namespace) === namespace)
        .map((error) => ({ error })),
      explain: (name) => this.#explain(inventory, namespace, name),
    };
  }

  #narrate(inventory: Inventory, log: Log): void {
    log.debug(`Scanning "${this.#mode}" from ${printable(this.#roots.join(" and "))}.`);
    for (const found of inventory.packages) {
      const route = found.via.length > 0 ? `through ${found.via.join(" > ")}` : "as a root";
      log.debug(`Read ${describePackage(found)} ${printable(`${route}, in ${found.dir}`)}.`);
    }
    const { passedOver, absent } = inventory;
    if (passedOver.length > 0)
      log.debug(`No entryPoints field in: ${printable(listOf([...new Set(passedOver)], 200))}.`);
    if (absent.length > 0) log.debug(`Declared but not installed: ${listOf(absent, 200)}.`);
  }

  #explain(
    inventory: Inventory,
    namespace: string | undefined,
    name: string | undefined,
  ): string[] {
    const lines = inventory.bareRoots.map(noPackageAt);
    if (namespace !== undefined && !inventory.byNamespace.has(namespace)) {
      const guess = didYouMean(namespace, inventory.byNamespace.keys());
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
    if (inventory.absent.length > 0) {
      lines.push(
        `Declared but not installed: ${listOf(inventory.absent, 5)}. Run your package manager's install.`,
      );
    }
    const roots = printable(
      inventory.roots.map((root) => root.name).join(" and ") || this.#roots.join(" and "),
    );
    const scope =
      this.#mode === "installed" ? "every package installed for" : "the dependencies of";
    return [...lines, `Searched ${scope} ${roots}.`];
  }
}

/** Entries that only the `"installed"` scan finds. */
export function undeclaredEntries(roots: readonly string[]): Entry[] {
  const declared = new Set(inventoryOf(roots, "dependencies").packages.map(({ name }) => name));
  return inventoryOf(roots, "installed").entries.filter(
    (entry) => !declared.has(entry.package.name),
  );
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
