// Builds dist/. Node gets one CommonJS build, behind thin ES wrappers, so that `import` and
// `require` share one copy. Bundlers get a build of real ES modules, by the "module" condition.
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { build } from "rolldown";
import { buildTypes } from "./build-types.mjs";

process.chdir(path.resolve(import.meta.dirname, ".."));
const require = createRequire(import.meta.url);
const manifest = JSON.parse(readFileSync("package.json", "utf8"));

const entries = {
  index: "index",
  di: "di/index",
  scheduler: "scheduler/index",
  bullmq: "scheduler/bullmq/index",
  testing: "testing/index",
};
const input = Object.fromEntries(
  Object.entries(entries).map(([name, file]) => [name, `src/${file}.ts`]),
);
const common = {
  platform: "node",
  external: (id) => !id.startsWith(".") && !path.isAbsolute(id) && !id.startsWith("src/"),
  transform: {
    target: "node20.19",
    define: { LONGSHORE_VERSION: JSON.stringify(manifest.version) },
  },
};
const polyfill = {
  name: "polyfill",
  resolveId: (id) =>
    id.endsWith("/lazy/polyfill.js")
      ? { id: "../polyfill.cjs", external: true, moduleSideEffects: true }
      : null,
};
const commonJs = { format: "cjs", strict: true, comments: { legal: false, jsdoc: false } };

rmSync("dist", { recursive: true, force: true });
mkdirSync("dist/cjs", { recursive: true });
writeFileSync("dist/cjs/package.json", '{ "type": "commonjs" }\n');

await build({
  ...common,
  input: "src/lazy/polyfill.ts",
  output: { ...commonJs, file: "dist/polyfill.cjs" },
});

// Every file that is loaded adds to a host's start-up, so all that `longshore` needs is one chunk.
const notCore =
  /src[\\/](?:di|scheduler|testing|cli)[\\/]|src[\\/](?:index|lazy[\\/](?:cron|bullmq))\.ts/;
await build({
  ...common,
  plugins: [polyfill],
  input: { ...input, bin: "src/cli/bin.ts" },
  output: {
    ...commonJs,
    dir: "dist/cjs",
    chunkFileNames: "[name].js",
    codeSplitting: { groups: [{ name: "core", test: (id) => !notCore.test(id) }] },
  },
});
chmodSync("dist/cjs/bin.js", 0o755);

const lazyFiles = {
  name: "lazy-files",
  resolveId(id) {
    const name = /\/lazy\/(\w+)\.js$/.exec(id)?.[1];
    return name ? { id: `./lazy-${name}.cjs`, external: true } : null;
  },
};
await build({
  ...common,
  input,
  plugins: [polyfill, lazyFiles],
  output: { format: "esm", dir: "dist/bundler" },
});
for (const name of ["core", "cron", "bullmq"]) {
  await build({
    ...common,
    input: `src/lazy/${name}.ts`,
    output: { ...commonJs, file: `dist/bundler/lazy-${name}.cjs` },
  });
}

for (const name of Object.keys(entries)) {
  const names = Object.keys(require(`../dist/cjs/${name}.js`)).toSorted();
  // The core chunk has all of the index's names, which saves a file.
  const chunk = name === "index" ? "core" : name;
  const absent = names.filter((key) => !(key in require(`../dist/cjs/${chunk}.js`)));
  if (absent.length > 0) throw new Error(`${chunk}.js lacks ${absent.join(", ")}`);
  // `require`, because an import of CommonJS makes Node start a lexer and read the file twice.
  const wrapper =
    `import { createRequire } from "node:module";\n\n` +
    `export const {\n  ${names.join(",\n  ")},\n} = createRequire(import.meta.url)("./cjs/${chunk}.js");\n`;
  writeFileSync(`dist/${name}.js`, wrapper);
  writeFileSync(`dist/${name}.d.ts`, `export * from "./cjs/types/${name}.js";\n`);
  writeFileSync(`dist/cjs/${name}.d.ts`, `export * from "./types/${name}.js";\n`);
}

await build({
  ...common,
  input: "src/manifest/schema.ts",
  output: { ...commonJs, file: "dist/schema.cjs" },
});
writeFileSync(
  "dist/schema.json",
  `${JSON.stringify(require("../dist/schema.cjs").schema, undefined, 2)}\n`,
);
rmSync("dist/schema.cjs");

await buildTypes(entries, "dist/cjs/types");
