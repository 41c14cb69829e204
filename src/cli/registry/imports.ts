import { readFileSync } from "node:fs";
import type { Entry } from "../../discovery/entry.js";
import { dependencyFolders } from "../../modules/locate.js";
import { readPackageJson } from "../../manifest/package-json.js";
import { isPackageName, isPath, packageOf } from "../../manifest/target.js";
import { isExported } from "../../modules/exports.js";
import { isCommonJs } from "../../modules/format.js";
import { askRuntime, type LoadKind } from "../../modules/host.js";
import { path } from "../../runtime/node.js";
import { exists, realPath } from "../../support/disk.js";
import { isInside } from "../../support/paths.js";
import { relativeSpecifier, toPosix } from "../paths.js";
import { CodeText, literal } from "./literal.js";

/** Where a registry is saved, and how a module there loads others. */
export interface Place {
  readonly dir: string;
  readonly kind: LoadKind;
}

/** The `import` and `commonJs` of a registry's entry, for the file that its target resolves to. */
export function importFor(entry: Entry, file: string, place: Place): object {
  // Runtimes and bundlers do not agree on how to import JSON, so it is written out.
  if (file.endsWith(".json")) {
    const text = readFileSync(file, "utf8")
      .replace(/^\ufeff/, "")
      .replaceAll("\r\n", "\n");
    JSON.parse(text); // A fault is for now, and not for the bundle.
    const json = literal(text);
    return { import: new CodeText(`() => ({ default: JSON.parse(${json}) })`), commonJs: true };
  }
  const commonJs = isCommonJs(file) || undefined;
  const specifier = specifierOf(entry, file, place);
  if (commonJs && place.kind === "require")
    return {
      import: new CodeText(`() => ({ default: require(${literal(specifier)}) })`),
      commonJs,
    };
  if (file.endsWith(".node"))
    throw new Error(
      "only a CommonJS registry can load a native addon. Choose an --out that ends in .cjs",
    );
  return { import: new CodeText(`() => ${importCall(specifier)}`), commonJs };
}

/** To a bundler a specifier is a path, and to a runtime a URL. Where those differ, both are tried. */
function importCall(specifier: string): string {
  const asUrl = specifier.replace(/[#?%]/g, encodeURIComponent);
  if (asUrl === specifier) return `import(${literal(specifier)})`;
  const unseen = `import(/* webpackIgnore: true */ /* @vite-ignore */ String(${literal(asUrl)}))`;
  const isMisread = `error instanceof URIError || /^ERR_(MODULE_NOT_FOUND|UNSUPPORTED_DIR_IMPORT)$/.test(error?.code)`;
  return `import(${literal(specifier)}).catch((error) => ${isMisread} ? ${unseen} : Promise.reject(error))`;
}

/**
 * By a package's name where that leads to the file. A name does not vary with the installer, and lets
 * a bundler pick the package's build for its platform.
 */
function specifierOf(
  { package: from, module, loader }: Entry,
  file: string,
  { dir, kind }: Place,
): string {
  const installedAt = (name: string): string | undefined =>
    isPackageName(name) ? dependencyFolders(dir)(name).find(exists) : undefined;
  const leadsTo = (folder: string | undefined): folder is string =>
    folder !== undefined && isInside(realPath(folder), file);

  const bare = module === "." ? from.name : module!;
  const provider = isPath(bare) ? undefined : installedAt(packageOf(bare));
  const isSamePackage =
    provider && (module === "." ? realPath(provider) === from.dir : leadsTo(provider));
  const json = isSamePackage && readPackageJson(provider);
  if (json) {
    const found = { dir: realPath(provider), json };
    const name = packageOf(bare);
    if (isExported(found, `.${bare.slice(name.length)}`, kind)) return bare;
    // Node warns of an ES package whose `main` leaves out part of the path.
    const isVague = json.type === "module" && path.join(found.dir, String(json.main)) !== file;
    const isMain =
      bare === name && !isVague && askRuntime(found.dir + path.sep, "require", dir) === file;
    if (!json.exports) return isMain ? name : `${name}/${toPosix(path.relative(found.dir, file))}`;
  }

  let route = file;
  const own = installedAt(from.name);
  if (leadsTo(own) && realPath(own) === from.dir) {
    const inner = path.relative(from.dir, file);
    if (loader.environment?.manifest.exports === undefined) return `${from.name}/${toPosix(inner)}`;
    route = path.join(own, inner);
  }
  const specifier = relativeSpecifier(dir, route);
  if (specifier === undefined)
    throw new Error(`${file} is on another drive. Choose an --out on the same one`);
  return specifier;
}
