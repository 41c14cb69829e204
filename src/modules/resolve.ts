import { statSync } from "node:fs";
import path from "node:path";
import type { Package } from "resolve.exports";
import { exportsResolver } from "../lazy/core.js";
import type { Located } from "../manifest/package-json.js";
import { isPackageName, isPath, packageOf } from "../manifest/target.js";
import { listOf, messageOf, printable, quote } from "../support/text.js";
import { ExplainedError } from "./failure.js";

/** Which branch of a dual package is wanted. The other is taken if there is no such branch. */
export type Preference = "import" | "require";

/** The package that declares a target. */
export interface Owner extends Located {
  /** Finds a package as this one would. */
  readonly dependency: (name: string) => Located | undefined;
}

const ENDINGS = [
  "",
  ".js",
  ".mjs",
  ".cjs",
  "/index.js",
  "/index.mjs",
  "/index.cjs",
  ".ts",
  ".mts",
  ".cts",
];

/** The file that a path means, with the ending that people leave out. */
export function findFile(dir: string, relative: string): string | undefined {
  for (const ending of ENDINGS) {
    const file = path.join(dir, relative + ending);
    try {
      if (statSync(file, { throwIfNoEntry: false })?.isFile()) return file;
    } catch {
      // A path through a file or a looping link leads to no module.
    }
  }
  return undefined;
}

/** The file that a target's module stands for, seen from the package that declares it. */
export function resolveModule(owner: Owner, module: string, prefer: Preference): string {
  if (isPath(module)) return existing(owner, [module]);
  if (module === ".") return resolveExport(owner, ".", prefer);
  if (module.startsWith("#")) {
    const [mapped] = mapThrough("imports", owner, module, prefer);
    if (mapped === undefined || mapped.startsWith("#")) {
      throw new ExplainedError(
        `the package's "imports" does not map ${quote(module)}. Correct the target`,
      );
    }
    return resolveModule(owner, mapped, prefer);
  }
  const name = packageOf(module);
  const provider =
    name === owner.json.name ? owner : isPackageName(name) ? owner.dependency(name) : undefined;
  if (!provider) {
    throw new ExplainedError(
      `${quote(module)} is neither a file in ${printable(owner.dir)} nor in an installed dependency. ` +
        `Build the package, install ${quote(name)}, or correct the target`,
    );
  }
  return resolveExport(provider, `.${module.slice(name.length)}`, prefer);
}

function resolveExport(provider: Located, subpath: string, prefer: Preference): string {
  const { exports, main } = provider.json;
  if (exports !== undefined && exports !== null) {
    return existing(provider, mapThrough("exports", provider, subpath, prefer));
  }
  if (subpath !== ".") return existing(provider, [subpath]);
  return existing(provider, typeof main === "string" ? [main, "./index"] : ["./index"]);
}

function mapThrough(
  map: "exports" | "imports",
  { json }: Located,
  key: string,
  prefer: Preference,
): string[] {
  let failure: unknown;
  for (const require of prefer === "require" ? [true, false] : [false, true]) {
    try {
      return (
        exportsResolver()[map](json as Package, key, { require, conditions: conditions() }) ?? []
      );
    } catch (error) {
      failure ??= error;
    }
  }
  throw new ExplainedError(`${sentenceOf(failure)}. Name a path that its "${map}" lists`, {
    cause: failure,
  });
}

function sentenceOf(error: unknown): string {
  return messageOf(error).replace(/\.$/, "");
}

/** The conditions that this process resolves with, so that host and plugin get the same files. */
function conditions(): string[] {
  const flags = `${process.execArgv.join(" ")} ${process.env.NODE_OPTIONS ?? ""}`;
  const custom = [...flags.matchAll(/(?:^|\s)(?:-C|--conditions)[= ]([\w@/.:-]+)/g)];
  const runtimes = ["bun", "deno"].filter((runtime) => runtime in process.versions);
  return [...runtimes, "node-addons", ...custom.map((match) => match[1]!)];
}

function existing({ dir }: Located, candidates: readonly string[]): string {
  for (const candidate of candidates) {
    const file = findFile(dir, candidate);
    if (file !== undefined) return file;
  }
  throw new ExplainedError(
    `there is no file ${listOf(candidates.slice(0, 1).map(quote))} in ${printable(dir)}. ` +
      `Build the package, check that its "files" includes the target, or correct the target`,
  );
}
