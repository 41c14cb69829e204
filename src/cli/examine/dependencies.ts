import path from "node:path";
import type { ScannedPackage } from "../../discovery/packages/scan.js";
import { describeEntry } from "../../entry-point.js";
import { DEPENDENCY_FIELDS, dependencyNames } from "../../manifest/package-json.js";
import { isPackageName, packageOf } from "../../manifest/target.js";
import { quote } from "../../support/text.js";
import { groupBy } from "../../support/values.js";
import { finding, type Finding } from "../findings.js";
import type { Reached } from "./reach.js";

/** Imports of packages that the author has, and that a user may not get. */
export function missingDependencies(
  reached: readonly Reached[],
  { json }: ScannedPackage,
): Finding[] {
  const declared = new Set(dependencyNames(json, DEPENDENCY_FIELDS));
  const forDevelopment = new Set(dependencyNames(json, ["devDependencies"]));
  const ofPackages = reached.filter(({ target }) => target && !path.isAbsolute(target));
  const missing = [...groupBy(ofPackages, ({ target }) => packageOf(target!))].flatMap(
    ([name, uses]) => {
      // Every host has Longshore.
      const isThere = declared.has(name) || (name === "longshore" && !forDevelopment.has(name));
      if (isThere || !isPackageName(name)) return [];
      const { entry, from, isLazy } = uses.find((use) => !use.isLazy) ?? uses[0]!;
      const subject = `${describeEntry(entry)} imports ${quote(name)} in ${quote(from)}, but`;
      const fix = 'Add it to "dependencies" or "peerDependencies".';
      return forDevelopment.has(name)
        ? finding(
            isLazy ? "warning" : "error",
            "dev-dependency",
            `${subject} that is only in "devDependencies", which a user does not get. ${fix}`,
            entry,
          )
        : finding(
            "warning",
            "dependency",
            `${subject} its package does not declare that. ${fix}`,
            entry,
          );
    },
  );
  const unread = reached
    .filter(({ target }) => target === undefined)
    .map(({ entry, from }) =>
      finding(
        "note",
        "unchecked",
        `${quote(from)} could not be read as JavaScript, so its imports are unchecked.`,
        entry,
      ),
    );
  return [...missing, ...unread];
}
