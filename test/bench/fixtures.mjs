import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";

const REPO = path.resolve(import.meta.dirname, "../..");

function write(file, content) {
  mkdirSync(path.dirname(file), { recursive: true });
  writeFileSync(file, typeof content === "string" ? content : JSON.stringify(content, null, 2));
}

const table = (count, entry) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => entry(index)));

/** About 1.7 kB, with the fields that published packages tend to have. */
function manifest(name, more) {
  return {
    name,
    version: "1.2.3",
    description: "A package that does one small thing, and has a sentence to say about it",
    keywords: ["one", "small", "thing", "utility", "library"],
    license: "MIT",
    repository: { type: "git", url: `git+https://example.com/owner/${name}.git` },
    type: "module",
    exports: { ".": { types: "./index.d.ts", default: "./index.js" } },
    files: ["index.js", "index.d.ts"],
    engines: { node: ">=18" },
    scripts: table(8, (index) => [`task${index}`, "tool --with some --flags src/**/*.js"]),
    devDependencies: table(18, (index) => [`development-tool-${index}`, "^10.2.3"]),
    ...more,
  };
}

function createApp(dir, dependencies) {
  write(`${dir}/package.json`, {
    name: "app",
    type: "module",
    dependencies: Object.fromEntries(dependencies.map((name) => [name, "*"])),
  });
  symlinkSync(REPO, `${dir}/node_modules/longshore`);
  return dir;
}

const CONTRACT = `import { contract } from "longshore";
export const Storage = contract({ namespace: "bench.storage", version: "1.0.0", methods: ["record"] })(class {});`;
const IMPORT_CONTRACT = 'import { Storage } from "../../contract.js";';
const METHOD = "{ record() { return 'recorded'; } }";
const VERIFY = 'if (driver.record() !== "recorded") throw new Error("wrong driver");';

const host = (name, contract) => `${contract}
import { DriverManager } from "longshore";
const { driver } = await DriverManager.load({ contract: Storage, name: "${name}", invokeOnLoad: true });
${VERIFY}`;
const direct = (specifier) =>
  `import Driver from "${specifier}"; const driver = new Driver(); ${VERIFY}`;

/** An app of `size` packages, 50 of them direct dependencies. One in a hundred has entry points. */
export function largeApp(dir, size) {
  const names = Array.from({ length: size - 1 }, (_, index) =>
    index % 6 === 5 ? `@scope${index % 40}/package-${index}` : `package-${index}`,
  );
  for (const [index, name] of names.entries()) {
    const entries = {
      [`d${index}`]: "./index.js",
      [`ranged${index}`]: { target: "./index.js", apiVersion: "^1.0.0" },
    };
    write(
      `${dir}/node_modules/${name}/package.json`,
      manifest(name, index % 100 === 0 && { entryPoints: { "bench.storage": entries } }),
    );
  }
  // A driver that stands alone, whose peer loads nothing of Longshore's.
  write(`${dir}/node_modules/package-0/index.js`, `export default class ${METHOD}`);
  write(`${dir}/ours.js`, host("d0", CONTRACT));
  write(`${dir}/ranged.js`, host("ranged0", CONTRACT));
  write(`${dir}/peer.js`, direct("package-0"));
  write(
    `${dir}/by-name.js`,
    `import { importPlugin } from "longshore/import";
const { plugin: Driver } = await importPlugin("0", { prefix: "package-", root: import.meta.url });
const driver = new Driver(); ${VERIFY}`,
  );
  write(
    `${dir}/load-plugin.js`,
    `import { loadPlugin } from "load-plugin";
const Driver = await loadPlugin("0", { prefix: "package", from: import.meta.url });
const driver = new Driver(); ${VERIFY}`,
  );
  symlinkSync(
    `${import.meta.dirname}/peers/node_modules/load-plugin`,
    `${dir}/node_modules/load-plugin`,
  );
  // A plugin from the registry, which has dependencies of its own.
  const verifyNested =
    'if (nested().postcssPlugin !== "postcss-nested") throw new Error("wrong plugin");';
  write(`${dir}/real-peer.js`, `import nested from "postcss-nested"; ${verifyNested}`);
  write(
    `${dir}/real.js`,
    `import { importPlugin } from "longshore/import";
const { plugin: nested } = await importPlugin("nested", { prefix: "postcss-", root: import.meta.url });
${verifyNested}`,
  );
  symlinkSync(`${REPO}/node_modules/postcss-nested`, `${dir}/node_modules/postcss-nested`);
  // One that extends the contract, so that its peer pays for the contract too.
  write(`${dir}/contract.js`, CONTRACT);
  write(
    `${dir}/node_modules/package-100/index.js`,
    `${IMPORT_CONTRACT} export default class extends Storage ${METHOD}`,
  );
  write(`${dir}/subclass.js`, host("d100", 'import { Storage } from "./contract.js";'));
  write(`${dir}/subclass-peer.js`, direct("package-100"));
  return createApp(dir, ["longshore", names[100], ...names.slice(0, 48)]);
}

/** An app of `count` plugins, each a package of its own. */
export function pluginApp(dir, count) {
  const names = Array.from({ length: count }, (_, index) => `plugin-${index}`);
  for (const [index, name] of names.entries()) {
    write(
      `${dir}/node_modules/${name}/package.json`,
      manifest(name, { entryPoints: { "bench.plugins": { [name]: "./index.js" } } }),
    );
    write(
      `${dir}/node_modules/${name}/index.js`,
      `export default class { run() { return ${index}; } }`,
    );
  }
  write(
    `${dir}/import-all.js`,
    "export default (names) => Promise.all(names.map((name) => import(name)));",
  );
  return createApp(dir, names);
}
