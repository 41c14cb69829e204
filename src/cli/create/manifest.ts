import path from "node:path";
import { UsageError } from "../../errors.js";
import { findDependency } from "../../modules/locate.js";
import { DEPENDENCY_FIELDS } from "../../manifest/package-json.js";
import { isBuiltin, ownDir } from "../../runtime/node.js";
import { quote } from "../../support/text.js";
import { isRecord } from "../../support/values.js";
import { relativeSpecifier, toPosix } from "../paths.js";
import type { Project } from "../project.js";
import type { InstalledContract } from "./contract.js";
import type { NewPlugin } from "./templates.js";

/** The build fills this in from package.json. */
declare const LONGSHORE_VERSION: string;

/** The package is named after its folder, as `npm init` does it. */
export function packageNameFor(dir: string, contract: InstalledContract): string {
  const name = path.basename(dir).toLowerCase().replaceAll(" ", "-");
  const scope =
    /^@[a-z\d][a-z\d._-]*$/.exec(path.basename(path.dirname(dir)))?.[0].concat("/") ?? "";
  const taken = [contract.package.name, "longshore", "typescript", "node_modules"];
  const isTaken = taken.includes(scope + name) || isBuiltin(scope + name);
  if (/^[a-z\d][a-z\d._-]{0,213}$/.test(name) && !isTaken) return scope + name;
  const why = isTaken
    ? "that name is taken"
    : 'npm allows only letters, digits, "-", "_" and ".", with a letter or a digit first';
  throw new UsageError(
    `The package is named after its folder, and it cannot be called ${quote(name)}: ${why}. Choose another --out.`,
  );
}

export function manifestFor(plugin: NewPlugin, dir: string, project: Project): string {
  const { name, packageName, contract, isTypeScript } = plugin;
  const { spec, package: api } = contract;
  const target = isTypeScript ? "./dist/index.js" : "./src/index.js";
  const longshore = findDependency(api.dir, "longshore")?.dir ?? path.resolve(ownDir!, "../..");
  const manifest = {
    name: packageName,
    version: "0.1.0",
    description: `The ${name} plugin for ${spec.namespace}`,
    keywords: [spec.namespace],
    type: "module",
    exports: target,
    files: [isTypeScript ? "dist" : "src"],
    entryPoints: {
      [spec.namespace]: { [name]: { target, apiVersion: spec.version && `^${spec.version}` } },
    },
    scripts: {
      ...(isTypeScript && { build: "tsc", prepare: "tsc", pretest: "tsc" }),
      test: "node --test",
      prepublishOnly: "npm test && longshore check --strict",
    },
    peerDependencies: { [api.name]: api.version === "0.0.0" ? "*" : `^${api.version}` },
    devDependencies: {
      ...(isTypeScript && { "@types/node": "^20.19.0", typescript: "^6.0.0" }),
      [api.name]: sourceOf(api, dir, project),
      longshore: sourceOf(
        { name: "longshore", version: LONGSHORE_VERSION, dir: longshore },
        dir,
        project,
      ),
    },
  };
  return `${JSON.stringify(manifest, undefined, 2)}\n`;
}

/** Where the new package gets a dependency: from where this project has it, which need not be a registry. */
function sourceOf(wanted: InstalledContract["package"], dir: string, { scan }: Project): string {
  const asFile = (file: string): string => `file:${relativeSpecifier(dir, file) ?? toPosix(file)}`;
  for (const root of scan.roots) {
    const lists = [...DEPENDENCY_FIELDS, "devDependencies"].map((field) => root.json[field]);
    for (const given of lists.filter(isRecord).map((list) => list[wanted.name])) {
      if (typeof given !== "string") continue;
      const [, file] = /^(?:file:|link:|portal:|(?=\.\.?\/|\/))(.*)/.exec(given) ?? [];
      if (file !== undefined) return asFile(path.resolve(root.dir, file));
      if (/^(?:git|https?:|[\w.-]+\/)/.test(given)) return given;
    }
  }
  const isInstalled = wanted.dir.split(path.sep).includes("node_modules");
  return isInstalled ? `^${wanted.version}` : asFile(wanted.dir);
}
