import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterAll } from "vitest";

export const REPO = path.resolve(import.meta.dirname, "../..");

const made: string[] = [];
afterAll(() => made.splice(0).forEach((dir) => rmSync(dir, { recursive: true, force: true })));

class Link {
  constructor(readonly target: string) {}
}

export const link = (target: string) => new Link(target);

/** Writes files: text and bytes as they are, a `link` as a symbolic link, the rest as JSON. */
export function write(dir: string, files: Record<string, unknown>) {
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(dir, name);
    mkdirSync(path.dirname(file), { recursive: true });
    if (content instanceof Link) symlinkSync(content.target, file);
    else if (typeof content === "string" || Buffer.isBuffer(content)) writeFileSync(file, content);
    else writeFileSync(file, JSON.stringify(content, null, 2));
  }
  return dir;
}

/** A new temporary folder with these files. */
export function tree(files: Record<string, unknown> = {}) {
  const dir = realpathSync(mkdtempSync(path.join(tmpdir(), "longshore-")));
  made.push(dir);
  return write(dir, files);
}

/** The files of a package in `dir`. `contents` are its files, and the rest is its manifest. */
export function pkg(dir: string, { contents = {}, ...manifest }: Record<string, any> = {}) {
  const name = dir.split("node_modules/").at(-1);
  const files = {
    "package.json": { name, version: "1.0.0", type: "module", ...manifest },
    ...contents,
  };
  return Object.fromEntries(
    Object.entries(files).map(([file, content]) => [`${dir}/${file}`, content]),
  );
}

/** An application that depends on these packages, and can import the built Longshore. */
export function app(packages: Record<string, object>, own: Record<string, any> = {}, more = {}) {
  const dependencies = Object.fromEntries(Object.keys(packages).map((name) => [name, "*"]));
  return tree({
    ...pkg(".", { name: "app", dependencies, ...own }),
    ...Object.assign(
      {},
      ...Object.entries(packages).map(([name, spec]) => pkg(`node_modules/${name}`, spec)),
    ),
    "node_modules/longshore": link(REPO),
    ...more,
  });
}

export const NS = "app.plugins";

/** A package with one entry in `NS`, whose target is `index.js` with this source. */
export function plugin(name: string, source: string, entry: object = {}, manifest: object = {}) {
  return {
    entryPoints: { [NS]: { [name]: { target: "./index.js", ...entry } } },
    contents: { "index.js": source },
    ...manifest,
  };
}

/** A package whose entries in `NS` are data. */
export function offering(...names: string[]) {
  return { entryPoints: { [NS]: Object.fromEntries(names.map((name) => [name, { data: name }])) } };
}
