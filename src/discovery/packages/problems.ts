import type { ManifestError } from "../../errors.js";
import { readPackageJson } from "../../manifest/package-json.js";
import { declarerOf, type Entry } from "../entry.js";
import type { SourceProblem } from "../source.js";
import type { Scan } from "./cache.js";
import type { Unread } from "./scan.js";

/** The faults of a scan that concern a namespace. `before` is what the source found last time. */
export function problemsOf(
  scan: Scan,
  namespace: string | undefined,
  before: readonly Entry[],
): SourceProblem[] {
  const { unread, packages } = scan;
  const wholePackages = [...unread, ...cutShort(scan, before)].map(
    ({ error, dir, name }): SourceProblem => {
      if (name === undefined) return { error, hides: () => true };
      const hides = (entry: Entry): boolean =>
        entry.package.dir === dir || declarerOf(entry).dir === dir || entry.via.includes(name);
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
  const missing = new Map(before.map(declarerOf).map(({ dir, name }) => [dir, name]));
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
