import { describePackage, type EntryPoint } from "../../entry-point.js";
import { manifestPath } from "../../manifest/package-json.js";
import { packageByPattern } from "../../manifest/pattern.js";
import { FIELDS } from "../../manifest/spellings.js";
import { exists, hiddenAdvice } from "../../support/disk.js";
import type { Log } from "../../support/log.js";
import { ancestors } from "../../support/paths.js";
import { didYouMean, listOf, printable, quote } from "../../support/text.js";
import { groupBy, isRecord } from "../../support/values.js";
import type { Entry } from "../entry.js";
import { scanOf, type Scan } from "./cache.js";
import { inFolder, moduleFolders } from "../../modules/locate.js";
import type { ScannedPackage, ScanScope } from "./scan.js";

/** The warnings that each logger has had, so that several managers do not repeat one. */
const warned = new WeakMap<object, Set<string>>();

/** For a search that found nothing: says so if it may have started in the wrong place. */
export function warnOfBadRoot(scan: Scan, scope: ScanScope, log: Log): void {
  const warning = describeBadRoot(scan, scope);
  const said = warned.get(log.sink) ?? new Set();
  if (warning === undefined || said.has(warning)) return;
  warned.set(log.sink, said.add(warning));
  log.warn(`No plugins were found. ${warning}`);
}

function describeBadRoot({ bareRoots, absent, roots }: Scan, scope: ScanScope): string | undefined {
  // With `dirs` or the "installed" scan, a search has somewhere to look without a manifest.
  const [bare] = scope.mode === "dependencies" && scope.dirs.length === 0 ? bareRoots : [];
  if (bare === undefined && absent.length === 0) return undefined;
  const fault =
    bare === undefined
      ? `Declared but not installed: ${listOf(absent, 5)}. Run your package manager's install in ${printable(roots.at(-1)?.dir ?? "the project")}.`
      : `There is no package.json at or above ${printable(bare)}, so no dependencies were searched.`;
  const places =
    bare === undefined
      ? scope.roots.flatMap((root) =>
          moduleFolders(root).map((folder) => inFolder(folder, absent[0]!)),
        )
      : ancestors(bare).map(manifestPath);
  const hidden = hiddenAdvice(...places);
  return `${fault} ${hidden ? `${hidden}. ` : ""}If the project is elsewhere, set \`root\`. For a bundle, or a deployment without its packages, use \`longshore generate\`.`;
}

export function narrate(scan: Scan, { mode, roots, dirs }: ScanScope, log: Log): void {
  log.debug(`Scanning "${mode}" from ${printable([...roots, ...dirs].join(" and "))}.`);
  for (const found of scan.packages) {
    const route = found.via.length > 0 ? `through ${found.via.join(" > ")}` : "as a root";
    log.debug(`Read ${describePackage(found)} ${printable(`${route}, in ${found.dir}`)}.`);
  }
  const { withoutField, absent } = scan;
  if (withoutField.length > 0)
    log.debug(`No entryPoints field in: ${printable(listOf([...new Set(withoutField)], 200))}.`);
  if (absent.length > 0) log.debug(`Declared but not installed: ${listOf(absent, 200)}.`);
}

/** Sentences on where a scan looked, and why a name, or anything, may be absent. */
export function explainScan(
  scan: Scan,
  scope: ScanScope,
  namespace: string | undefined,
  name: string | undefined,
): string[] {
  const patterns = describePatterns(scan, namespace, name);
  const guess =
    namespace === undefined || scan.byNamespace.has(namespace) || patterns.length > 0
      ? ""
      : didYouMean(namespace, scan.byNamespace.keys());
  const undeclared = undeclaredEntries(scope).filter(
    (entry) =>
      entry.namespace === (namespace ?? entry.namespace) && entry.name === (name ?? entry.name),
  );
  const isMeant = ({ json }: ScannedPackage): boolean =>
    FIELDS.map((field) => json[field])
      .filter(isRecord)
      .some((field) =>
        [namespace, name].some((key) => key !== undefined && Object.hasOwn(field, key)),
      );
  const roots = scan.roots.map((root) => root.name).join(" and ") || scope.roots.join(" and ");
  const what = scope.mode === "installed" ? "every package installed for" : "the dependencies of";
  const folders = scope.dirs.length > 0 ? `, and the packages in ${scope.dirs.join(" and ")}` : "";
  return [
    guess && `No package declares the namespace ${quote(namespace!)}.${guess}`,
    ...describeUndeclared(undeclared).slice(0, 5),
    ...patterns.slice(0, 5),
    ...scan.foreign.filter(isMeant).slice(0, 5).map(describeForeign),
    ...scan.parsedOnly.flatMap((found) => describeMisspelt(found, namespace) ?? []).slice(0, 5),
    describeBadRoot(scan, scope) ?? "",
    scan.byNamespace.has(namespace!) ? "" : describeWorkspace(scan),
    printable(`Searched ${what} ${roots}${folders}.`),
  ].filter(Boolean);
}

/** Test runners start in the root of a workspace, which seldom has the dependencies of its members. */
function describeWorkspace({ roots }: Scan): string {
  const top = roots.find(
    ({ dir, json }) => json.workspaces ?? exists(inFolder(dir, "pnpm-workspace.yaml")),
  );
  if (!top) return "";
  return `The search began at the root of a workspace, ${printable(top.dir)}. To search from the member that has the plugins, set \`root\`, as in \`root: import.meta.url\`, or pass --root.`;
}

export function describeForeign(found: ScannedPackage): string {
  return `${describePackage(found)} has an entryPoints field in another tool's form, which is skipped. If it is meant for Longshore, write { "namespace": { "name": "target" } }.`;
}

/** A sentence for a package whose field has a typo in its name, and holds a namespace, or any. */
export function describeMisspelt(found: ScannedPackage, namespace?: string): string | undefined {
  const holdsEntries = (field: unknown): boolean =>
    isRecord(field) &&
    (namespace === undefined
      ? Object.values(field).some(isRecord)
      : Object.hasOwn(field, namespace));
  const { json } = found;
  const typo = Object.keys(json).find((key) => holdsEntries(json[key]) && didYouMean(key, FIELDS));
  return (
    typo && `${describePackage(found)} has the field ${quote(typo)}. Rename it to "entryPoints".`
  );
}

/** A sentence for each pattern that would give a name or, without one, that has matched nothing. */
export function describePatterns(
  { matches }: Pick<Scan, "matches">,
  namespace: string | undefined,
  name?: string,
): string[] {
  return [...matches].flatMap(([pattern, matched]) => {
    if (pattern.namespace !== (namespace ?? pattern.namespace)) return [];
    const subject = `The pattern ${quote(pattern.target!.module)} in ${quote(pattern.namespace)}`;
    if (name === undefined)
      return matched.length > 0
        ? []
        : `${subject} matches no dependency. Add a package with such a name.`;
    const wanted = packageByPattern(pattern, name);
    const isThere = matched.some(({ declaration }) => declaration.name === name);
    return wanted && !isThere
      ? `${subject} would take ${quote(wanted)}, if that were among the dependencies.`
      : [];
  });
}

/** Entries that only the `"installed"` scan finds. */
export function undeclaredEntries(scope: ScanScope): Entry[] {
  if (scope.mode === "installed") return [];
  const { packages, entries } = scanOf(scope);
  const declared = new Set(
    [...packages, ...entries.map((entry) => entry.package)].map(({ name }) => name),
  );
  return scanOf({ ...scope, mode: "installed" }).entries.filter(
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
      )}, is installed but undeclared. ` +
      `Add it to the dependencies, or use \`scan: "installed"\`.`,
  );
}
