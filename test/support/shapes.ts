import { NS, pkg } from "./tree.js";

const esm = (source: string, target = "./index.js", more = {}) => ({
  target,
  contents: { "index.js": source },
  ...more,
});
const cjs = (source: string, target = "./index.js") => esm(source, target, { type: "commonjs" });
const dependency = (spec: object) => ({
  dependencies: { dep: "*" },
  contents: pkg("node_modules/dep", spec),
});
const OK = "{ ok: true }";
const FLAG = `Object.defineProperty(exports, "__esModule", { value: true });`;

/** Each way to export a plugin. Every one gives something whose `ok` is true. */
const SHAPES: Record<string, Record<string, any>> = {
  "ESM default": esm(`export default ${OK};`),
  "ESM named": esm(`export const A = ${OK}; export default 1;`, "./index.js:A"),
  "ESM module": esm("export const ok = true;"),
  "ESM dotted": esm(`export const a = { b: { c: ${OK} } };`, "./index.js:a.b.c"),
  "ESM static member": esm(
    `export default class { static inner = ${OK}; }`,
    "./index.js:default.inner",
  ),
  "top-level await": esm(`await new Promise((done) => setTimeout(done, 5)); export default ${OK};`),
  "ESM with no type": esm(`export default ${OK};`, "./index.js", { type: undefined }),
  "top-level await with no type": esm(`await 0; export default ${OK};`, "./index.js", {
    type: undefined,
  }),
  "module.exports": cjs(`module.exports = ${OK};`),
  "module.exports as default": cjs(`module.exports = ${OK};`, "./index.js:default"),
  "transpiled default": cjs(`${FLAG} exports.default = ${OK};`),
  "transpiled named": cjs(`${FLAG} exports.A = ${OK}; exports.default = 1;`, "./index.js:A"),
  "undetectable CommonJS name": cjs(
    `for (const key of ["A"]) module.exports[key] = ${OK};`,
    "./index.js:A",
  ),
  "CommonJS folder in an ES package": {
    target: "./cjs/a.js",
    contents: { "cjs/package.json": { type: "commonjs" }, "cjs/a.js": `module.exports = ${OK};` },
  },
  JSON: { target: "./a.json", contents: { "a.json": { ok: true } } },
  "hidden by exports": esm(`export default ${OK};`, "./index.js", {
    exports: { ".": "./other.js" },
  }),
  "main by exports, import only": esm(`export default ${OK};`, ".", {
    exports: { import: "./index.js" },
  }),
  "main by exports, require only": esm(`module.exports = ${OK};`, ".", {
    type: "commonjs",
    exports: { require: "./index.js" },
  }),
  "main by main": {
    target: ".:A",
    main: "lib/a",
    contents: { "lib/a.js": `export const A = ${OK};` },
  },
  "imports map": esm(`export default ${OK};`, "#inner", { imports: { "#inner": "./index.js" } }),
  "a dependency": {
    target: "dep:A",
    ...dependency({
      exports: { import: "./a.js" },
      contents: { "a.js": `export const A = ${OK};` },
    }),
  },
  "a dependency's pattern": {
    target: "dep/x/a",
    ...dependency({
      exports: { "./x/*": "./lib/*.js" },
      contents: { "lib/a.js": `export default ${OK};` },
    }),
  },
  "plugin with then": esm("export default { ok: true, then() {} };"),
  "ES module with then": esm(`export function then() {} export const A = ${OK};`, "./index.js:A"),
  "ES module with a renamed then": esm(
    `const f = () => {}; export { f as then }; export default ${OK};`,
  ),
  "ES module with then in a list": esm(`export const A = ${OK}, then = () => {};`, "./index.js:A"),
  "CommonJS module with then": cjs("exports.then = () => {}; exports.ok = true;"),
  ...Object.fromEntries(
    ["a b", "a#b", "100%", "a%20b", "a?b", "été"].flatMap((folder) => [
      [
        `ESM in ${folder}`,
        { target: `./${folder}/a.js`, contents: { [`${folder}/a.js`]: `export default ${OK};` } },
      ],
      [
        `CommonJS in ${folder}`,
        {
          target: `./${folder}/a.cjs`,
          contents: { [`${folder}/a.cjs`]: `module.exports = ${OK};` },
        },
      ],
    ]),
  ),
};

export const SHAPE_NAMES = Object.keys(SHAPES);

/** A package for each shape, to give to `app`. Its entry is named after the shape. */
export const SHAPE_PACKAGES = Object.fromEntries(
  Object.entries(SHAPES).map(([name, { target, ...rest }], index) => [
    `shape-${String(index).padStart(2, "0")}`,
    { ...rest, entryPoints: { [NS]: { [name]: target } } },
  ]),
);
