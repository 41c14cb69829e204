import { dependencyNames } from "../../manifest/package-json.js";
import { fs, hasDisk, path } from "../../runtime/node.js";
import type { Entry } from "../entry.js";
import { findDependency } from "../../modules/locate.js";
import { installerOf } from "./roots.js";

/** Whether an installer is plainly still at work on the package of an entry. */
export function isBeingInstalled(entry: Entry, present: boolean): boolean {
  const { dir } = entry.package;
  if (!hasDisk || !isInstalled(entry)) return false;
  try {
    // npm moves the old release to `.name-hash`, and deletes that when the whole install is done.
    const retired = `.${path.basename(dir)}-`;
    const isRetired = (name: string): boolean =>
      name.startsWith(retired) && name.length === retired.length + 8;
    if (fs.readdirSync(path.dirname(dir)).some(isRetired)) return true;
    if (!present) return false;
    entry.loader.file?.();
    const needed = dependencyNames(entry.loader.environment?.manifest ?? {}, ["dependencies"]);
    return needed.some((name) => findDependency(dir, name) === undefined);
  } catch {
    return present;
  }
}

/** Something that changes for as long as files are being written into a package. Empty for a host's own. */
export function footprint(entry: Entry): string {
  if (!hasDisk || !isInstalled(entry)) return "";
  let files = 0;
  let bytes = 0;
  const measure = (folder: string): void => {
    for (const item of fs.readdirSync(folder, { withFileTypes: true })) {
      const file = path.join(folder, item.name);
      files++;
      if (item.isDirectory()) measure(file);
      else if (item.isFile()) bytes += fs.statSync(file).size;
    }
  };
  try {
    measure(entry.package.dir);
  } catch {
    // The package is gone or changing. What was counted so far says as much.
  }
  return `${files}/${bytes}`;
}

function isInstalled({ package: { dir }, loader }: Entry): boolean {
  return loader.isDropIn ?? installerOf(dir) !== undefined;
}
