import path from "node:path";
import type { Entry } from "../discovery/entry.js";
import { attempt } from "../support/values.js";

/** The file that an entry's target resolves to, if it has a target and that resolves. */
export function fileOf(entry: Entry): string | undefined {
  return attempt(() => entry.loader.file?.());
}

export function toPosix(relative: string, paths = path): string {
  return relative.split(paths.sep).join("/");
}

/** How a module in `dir` imports `file`. Nothing if there is no relative path, as across drives. */
export function relativeSpecifier(dir: string, file: string, paths = path): string | undefined {
  const relative = paths.relative(dir, file);
  if (paths.isAbsolute(relative)) return undefined;
  return toPosix(relative, paths).replace(/^(?!\.\.\/)/, "./");
}
