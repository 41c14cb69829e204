// Builds dist/. Node gets one CommonJS build, behind thin ES wrappers, so that `import` and
// `require` share one copy. Bundlers get ES modules by the "module" condition, and a second set,
// with nothing of Node's, by "browser" and "workerd".
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { build } from "rolldown";
import { buildTypes } from "./build-types.mjs";
import { codeSplitting, lateLinks, plainLinks } from "./chunks.mjs";

process.chdir(path.resolve(import.meta.dirname, ".."));
const require = createRequire(import.meta.url);
const manifest = JSON.parse(readFileSync("package.json", "utf8"));

const entries = {
  index: "index",
  import: "import/index",
  di: "di/index",
  scheduler: "scheduler/index",
  bullmq: "scheduler/bullmq/index",
  isolate: "isolate/index",
  testing: "testing/index",
};
const input = Object.fromEntries(
  Object.entries(entries).map(([name, file]) => [name, `src/${file}.ts`]),
);
const common = {
  platform: "node",
  external: (id) =>
    id.endsWith(".cjs") || (!id.startsWith(".") && !path.isAbsolute(id) && !id.startsWith("src/")),
  makeAbsoluteExternalsRelative: false,
  transform: {
    target: "node20.19",
    define: { LONGSHORE_VERSION: JSON.stringify(manifest.version) },
  },
};
const commonJs = { format: "cjs", strict: true, comments: { legal: false, jsdoc: false } };

const buildAlone = (source, file) =>
  build({ ...common, input: source, output: { ...commonJs, file } });

/** Leaves the files of src/lazy that a pattern matches as files of their own. */
const lazyFiles = (pattern) => ({
  name: "lazy-files",
  resolveId(id) {
    const name = /\/lazy\/(\w+)\.js$/.exec(id)?.[1];
    if (!name || !pattern.test(name)) return null;
    return { id: `../lazy/${name}.cjs`, external: true, moduleSideEffects: name === "polyfill" };
  },
});

async function buildLibraries() {
  for (const file of readdirSync("src/lazy"))
    await buildAlone(`src/lazy/${file}`, `dist/lazy/${path.basename(file, ".ts")}.cjs`);
}

async function buildForNode() {
  await build({
    ...common,
    plugins: [lazyFiles(/^polyfill$/), plainLinks, lateLinks],
    preserveEntrySignatures: "allow-extension",
    input: { ...input, bin: "src/cli/bin.ts", "isolate-child": "src/isolate/child/main.ts" },
    output: {
      ...commonJs,
      dir: "dist/cjs",
      chunkFileNames: "[name].js",
      codeSplitting,
      // Each way in tells the core how the host loads modules: see src/modules/host.ts.
      postFooter: ({ name }) => (name === "index" ? 'require("./base.js").noteRequire();' : ""),
    },
  });
  writeFileSync("dist/cjs/package.json", '{ "type": "commonjs" }\n');
  chmodSync("dist/cjs/bin.js", 0o755);
  for (const name of Object.keys(entries)) writeWrapper(name);
}

function writeWrapper(name) {
  const names = Object.keys(require(`../dist/cjs/${name}.js`)).toSorted();
  // The shared chunks have all the names of these two entries, which saves a file.
  const chunks = { index: ["base", "core"], import: ["base"] }[name] ?? [name];
  const homeOf = (key) => chunks.find((chunk) => key in require(`../dist/cjs/${chunk}.js`));
  const absent = names.filter((key) => !homeOf(key));
  if (absent.length > 0) throw new Error(`The chunks of ${name} lack ${absent.join(", ")}`);
  const exporting = (keys, from) => `export const {\n  ${keys.join(",\n  ")},\n} = ${from};\n`;
  const noting = (from, resolve) =>
    chunks[0] === "base" ? `${from}.noteImport(${resolve});\n` : "";

  // Only Node sets the "node-addons" condition, and Bun has one of its own. Node gets a `require`, because
  // an import of CommonJS starts a lexer. The rest get an import, which a bundler such as ncc can follow.
  const required = (chunk) => `require("./cjs/${chunk}.js")`;
  writeFileSync(
    `dist/${name}.js`,
    'import { createRequire } from "node:module";\nconst require = createRequire(import.meta.url);\n' +
      chunks
        .map((chunk) =>
          exporting(
            names.filter((key) => homeOf(key) === chunk),
            required(chunk),
          ),
        )
        .join("") +
      noting(required("base"), "(specifier) => import.meta.resolve(specifier)"),
  );
  writeFileSync(
    `dist/static/${name}.js`,
    `import built from "./${name}.cjs";\n${exporting(names, "built")}${noting("built", "")}`,
  );
  const spreads = chunks.map((chunk) => `...require("../cjs/${chunk}.js")`);
  writeFileSync(`dist/static/${name}.cjs`, `module.exports = { ${spreads.join(", ")} };\n`);
  writeFileSync(`dist/${name}.d.ts`, `export * from "./cjs/types/${name}.js";\n`);
  writeFileSync(`dist/cjs/${name}.d.ts`, `export * from "./types/${name}.js";\n`);
}

async function buildForBundlers() {
  const esm = { ...common, optimization: { inlineConst: true } };
  await build({
    ...esm,
    input,
    plugins: [lazyFiles(/./)],
    output: { format: "esm", dir: "dist/bundler" },
  });

  const browser = path.resolve("src/runtime/browser.ts");
  const swap = {
    name: "swap-runtime",
    resolveId: (id) => (id.endsWith("/runtime/node.js") ? browser : null),
  };
  const { bullmq: _, isolate: __, ...portable } = input;
  await build({
    ...esm,
    input: portable,
    plugins: [swap, lazyFiles(/./)],
    output: { format: "esm", dir: "dist/browser" },
  });
}

async function buildSchema() {
  await buildAlone("src/manifest/schema.ts", "dist/schema.cjs");
  const { schema } = require("../dist/schema.cjs");
  writeFileSync("dist/schema.json", `${JSON.stringify(schema, undefined, 2)}\n`);
  rmSync("dist/schema.cjs");
}

rmSync("dist", { recursive: true, force: true });
mkdirSync("dist/static", { recursive: true });
await buildLibraries();
await buildForNode();
await buildForBundlers();
await buildSchema();
await buildTypes(entries, "dist/cjs/types");
