import { spawnSync } from "node:child_process";
import path from "node:path";
import type { Entry } from "../../discovery/entry.js";
import { describeEntry } from "../../entry-point.js";
import { isInside } from "../../support/paths.js";
import { quote, sentence } from "../../support/text.js";
import { messageOf } from "../../support/thrown.js";
import { finding, type Finding } from "../findings.js";
import { fileOf, toPosix } from "../paths.js";
import type { Reached } from "./reach.js";

/** Targets, and files that they import, that exist here but would not be published. */
export function unpackedFiles(
  dir: string,
  entries: readonly Entry[],
  reached: readonly Reached[],
): Finding[] {
  let packed: Set<string>;
  try {
    packed = packedFiles(dir);
  } catch (error) {
    return [
      finding(
        "error",
        "pack",
        `\`npm pack --dry-run\` failed, so the published files are unchecked: ${messageOf(error)}`,
      ),
    ];
  }
  const faultsIn = (entry: Entry, file: string, verb = "is in"): Finding[] => {
    if (!isInside(dir, file)) return [];
    const relative = toPosix(path.relative(dir, file));
    const inDependency = relative.startsWith("node_modules/") && !entry.module?.startsWith("./");
    if (inDependency || packed.has(relative)) return [];
    const message = `${describeEntry(entry)} ${verb} ${quote(relative)}, which \`npm pack\` leaves out. Add it to "files", or take it out of .npmignore and .gitignore.`;
    return [finding("error", "pack", message, entry)];
  };
  const imported = new Map(reached.map(({ target = "", entry }) => [target, entry]));
  const helpers = [...imported].flatMap(([file, entry]) =>
    path.isAbsolute(file) && file !== fileOf(entry) ? faultsIn(entry, file, "imports") : [],
  );
  const targets = entries.flatMap((entry) => {
    const file = fileOf(entry);
    if (file === undefined) return [];
    try {
      const files = new Set([file, entry.loader.file!({ kind: "require" })]);
      return [...files].flatMap((each) => faultsIn(entry, each));
    } catch (error) {
      const message = `${describeEntry(entry)} would not load in a CommonJS host: ${sentence(messageOf(error))}`;
      return [...faultsIn(entry, file), finding("error", "pack", message, entry)];
    }
  });
  return [...targets, ...helpers];
}

function packedFiles(dir: string): Set<string> {
  // A shell is the only way to start npm.cmd. No argument comes from outside.
  const { error, status, stdout, stderr } = spawnSync(
    "npm pack --dry-run --json --ignore-scripts",
    {
      cwd: dir,
      encoding: "utf8",
      shell: true,
      maxBuffer: 256 * 1024 * 1024,
    },
  );
  if (error) throw error;
  if (status !== 0) throw new Error(stderr.split("\n").slice(0, 3).join("\n"));
  // Some releases of npm run `prepare` regardless, and its output comes first.
  const start = [...stdout.matchAll(/^[[{]/gm)].at(-1)?.index;
  const [tarball] = Object.values(JSON.parse(stdout.slice(start)) as object) as [
    { files: { path: string }[] },
  ];
  return new Set(tarball.files.map((file) => file.path));
}
