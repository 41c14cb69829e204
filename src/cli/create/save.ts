import { lstatSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { UsageError } from "../../errors.js";
import { printable } from "../../support/text.js";
import { messageOf } from "../../support/thrown.js";
import { attempt } from "../../support/values.js";

/** Writes all the files, or none. It replaces nothing. */
export function writeAll(dir: string, files: Readonly<Record<string, string>>): void {
  const isThere = (name: string): boolean =>
    Boolean(attempt(() => lstatSync(path.join(dir, name))));
  const present = Object.keys(files).filter(isThere);
  if (present.length > 0)
    throw new UsageError(
      `${printable(dir)} already has ${present.join(", ")}, so nothing was written. Choose another --out.`,
    );
  const made: string[] = [];
  try {
    for (const [name, text] of Object.entries(files)) {
      const file = path.join(dir, name);
      const folder = mkdirSync(path.dirname(file), { recursive: true });
      made.push(...(folder === undefined ? [] : [folder]), file);
      writeFileSync(file, text, { flag: "wx" });
    }
  } catch (cause) {
    for (const file of made) attempt(() => rmSync(file, { recursive: true }));
    throw new UsageError(
      `${printable(dir)} cannot be used, so nothing was written: ${messageOf(cause)}. Choose another --out.`,
      { cause },
    );
  }
}
