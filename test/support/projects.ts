import fc from "fast-check";
import { expect } from "vitest";
import { run } from "./process.js";
import { FILES, maps, target } from "./resolution.js";
import { write } from "./tree.js";

const LOOSE = [
  "x",
  "x.js",
  "x.json",
  "x.cjs",
  "index.js",
  "index.json",
  "y/index.js",
  "y.mjs",
  "m.js",
];
const PACKAGES = "a a/x a/y a/x.js a/a%20b.mjs a/nodejs @s/b @s/b/x own own/x";
const IMPORTS = "#a #p/node #p/node.js #/c";
const PATHS = ". .. ../ ../x ../y ../y/ ../a%20b.mjs ../a.mjs?v=1";
const FOLDERS = "./node_modules/a ../node_modules/a/ ../node_modules/@s/b";
const NAMES = [PACKAGES, IMPORTS, PATHS, FOLDERS].join(" ").split(" ");

const files = fc.subarray(LOOSE);
const manifest = fc.record(
  { main: fc.constantFrom("m", "./m.js", "y", "gone.js"), exports: maps },
  { requiredKeys: [] },
);
const installed = fc.option(fc.record({ files, manifest: fc.option(manifest, { freq: 4 }) }), {
  freq: 3,
});
const imported = fc.oneof(target, fc.constantFrom("a", "a/*", "@s/b", "#a"));
const projects = fc.record({
  files,
  manifest,
  imports: fc.dictionary(fc.constantFrom("#a", "#p/*", "#p/*.js", "#/*"), imported),
  packages: fc.record({
    "node_modules/a": installed,
    "node_modules/@s/b": installed,
    "root/node_modules/a": installed,
  }),
  strays: fc.subarray(["node_modules/a.js", "node_modules/@s/b.json", "root/node_modules/a.js"]),
});

/** Each module exports its own path. */
function modules(names: string[]) {
  const textOf = (file: string) =>
    `${file.endsWith(".json") ? "" : file.endsWith(".mjs") ? "export default " : "module.exports = "}${JSON.stringify(file)}`;
  return Object.fromEntries(names.map((file) => [file, textOf(file)]));
}

const PROBE = `export default (name) => import(name, import.meta.resolve(name).endsWith(".json") ? { with: { type: "json" } } : {});`;

const SCRIPT = `
import { createRequire } from "node:module";
import { importPlugin, importPluginSync } from "longshore/import";
const attempt = async (load) => { try { const got = await load(); return got.default ?? got; } catch (error) { return { code: error.code }; } };
const rows = [];
for (let index = 0; index < Number(process.argv[2]); index++) {
  const root = new URL("./p" + index + "/root/probe.mjs", import.meta.url);
  const { default: importHere } = await import(root);
  for (const name of ${JSON.stringify(NAMES)})
    rows.push({
      index, name,
      importPlugin: await attempt(async () => (await importPlugin(name, { root })).plugin),
      importPluginSync: await attempt(() => importPluginSync(name, { root }).plugin),
      import: await attempt(() => importHere(name)),
      require: await attempt(() => createRequire(root)(name)),
    });
}
console.log(JSON.stringify(rows));`;

/** Writes random projects into a folder that can import Longshore. */
export function addRandomProjects(dir: string, count: number, seed = 25) {
  const samples = fc.sample(projects, { seed, numRuns: count });
  for (const [index, { files, manifest, imports, packages, strays }] of samples.entries()) {
    const folder = (at: string, own: string[], json: object | null) => {
      // A folder cannot have the name of a file.
      const all = [
        ...own,
        ...FILES.filter((file) => !(own.includes("x") && file.startsWith("x/"))),
      ];
      write(dir, modules(all.map((file) => `${at}/${file}`)));
      if (json) write(dir, { [`${at}/package.json`]: json });
    };
    folder(`p${index}`, files, { name: "own", imports, ...manifest });
    for (const [at, found] of Object.entries(packages))
      if (found) folder(`p${index}/${at}`, found.files, found.manifest);
    write(dir, modules(strays.map((file) => `p${index}/${file}`)));
    write(dir, { [`p${index}/root/probe.mjs`]: PROBE });
  }
  write(dir, { "compare.mjs": SCRIPT });
  return { dir, samples };
}

/** Each function gives what Node's own gives. Where that finds nothing, it finds what the other kind finds. */
export async function expectToFindAsNode(
  node: string,
  { dir, samples }: ReturnType<typeof addRandomProjects>,
) {
  const { stdout, stderr } = await run(node, [
    "--no-warnings",
    `${dir}/compare.mjs`,
    `${samples.length}`,
  ]);
  const rows = JSON.parse(stdout || JSON.stringify(stderr));
  const isFile = (outcome) => typeof outcome === "string";
  // A map may shut one kind of load out, or give it a file that is missing. That is obeyed.
  const isMapped = ({ index, name }) => {
    const { manifest, packages } = samples[index]!;
    const manifests = name.startsWith("own")
      ? [manifest]
      : Object.values(packages).map((found) => found?.manifest);
    return (
      name.startsWith("#") ||
      (!name.startsWith(".") && manifests.some((json) => json?.exports !== undefined))
    );
  };
  const isRight = (row, ours, own, other) => {
    if (isFile(own)) return ours === own;
    if (isFile(other) && row.name.startsWith(".")) return ours === other;
    // A package that only the other kind finds may still have a build for this kind.
    if (isFile(other)) return isFile(ours) || isMapped(row);
    return isFile(ours) || /^LONGSHORE_(?:NO_MATCHES|LOAD)$/.test(ours.code);
  };
  expect(rows.filter((row) => !isRight(row, row.importPlugin, row.import, row.require))).toEqual(
    [],
  );
  expect(
    rows.filter((row) => !isRight(row, row.importPluginSync, row.require, row.import)),
  ).toEqual([]);
  const differ = rows.filter(
    (row) => isFile(row.import) && isFile(row.require) && row.import !== row.require,
  );
  expect(differ.length).toBeGreaterThan(0);
  expect(rows.filter((row) => isFile(row.require)).length).toBeGreaterThan(rows.length / 4);
}
