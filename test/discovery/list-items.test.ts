import { createRequire } from "node:module";
import { DirectorySource, ExtensionManager, ListSource } from "longshore";
import { expect, test } from "vitest";
import { listing, recorder } from "../support/observe.js";
import { node } from "../support/process.js";
import { app, NS, pkg, tree } from "../support/tree.js";

const library = (label: string, more = {}) => ({
  main: "index.js",
  contents: { "index.js": `export default "${label}"; export const Named = "${label}:Named";` },
  ...more,
});
const root = app(
  {
    ...Object.fromEntries(
      ["css-b", "css-a", "css-c", "@acme/css-d", "other"].map((name) => [name, library(name)]),
    ),
    faulty: library("faulty", { entryPoints: "./index.js" }),
    throws: { main: "index.js", contents: { "index.js": "throw new Error('no');" } },
  },
  {
    imports: { "#mine": "./mine.cjs" },
    exports: "./mine.cjs",
    optionalDependencies: { "css-absent": "*" },
  },
  {
    "mine.cjs": 'module.exports = "mine";',
    "mine.json": "{}",
    "first/.keep": "",
    "node_modules/bare/index.js": 'module.exports = "bare";',
    "built.cjs": "exports.__esModule = true; exports.default = function built() {};",
    "routes/a.jsx": 'module.exports = "jsx";',
    "notes/a.yaml": "a: [1,\n  - 2",
  },
);
const from = (source) =>
  ExtensionManager.load({ namespace: NS, sources: [source], logger: recorder() });
const load = (plugins, more = {}) =>
  from(new ListSource({ namespace: NS, plugins, prefix: "css-", root, ...more }));
const pluginsOf = ({ extensions }) => extensions.map(({ plugin }) => plugin);

test("an item may be a #name, the project, a folder with no manifest, or a file under a later root", async () => {
  const manager = await load(["#mine", "app", "bare", "./mine"], { root: [`${root}/first`, root] });
  expect([pluginsOf(manager), manager.problems]).toEqual([["mine", "mine", "bare", "mine"], []]);
});

test("the working directory is the last default root", async () => {
  const cwd = tree({
    ...pkg("node_modules/here", library("here")),
    "a.cjs": "module.exports = 1;",
  });
  const source = `import { ExtensionManager, ListSource } from "longshore";
    const sources = [new ListSource({ namespace: "${NS}", plugins: ["here", "./a.cjs"] })];
    console.log((await ExtensionManager.load({ namespace: "${NS}", sources })).map(({ plugin }) => plugin));`;
  const tool = app({}, {}, { "main.js": source });
  expect((await node([`${tool}/main.js`], { cwd })).stdout).toBe("[ 'here', 1 ]\n");
});

test.for<[unknown, string[]]>([
  [["css-*"], ["@acme/css-d", "css-a", "css-b", "css-c"]],
  [["*"], ["@acme/css-d", "css-a", "css-b", "css-c"]],
  [
    ["c", "css-*", ["a", false], ["@acme/*", false]],
    ["css-c", "css-b"],
  ],
  [
    ["@acme/*:Named", "css-*"],
    ["@acme/css-d:Named", "css-a", "css-b", "css-c"],
  ],
  [["none-*"], []],
])("the patterns in %j give %j", async ([plugins, expected]) => {
  const manager = await load(plugins);
  expect([pluginsOf(manager), manager.problems]).toEqual([expected, []]);
});

test("a pattern gives its config to each match, never means every package, and matches what the sources offer", async () => {
  expect((await load([["@acme/*", 7]])).map(({ name, config }) => [name, config])).toEqual([
    ["@acme/css-d", 7],
  ]);
  const none = await load(["*", "@acme/*"], { prefix: "none-" });
  expect(() => none.map(String)).toThrow(/patterns that match no dependency/);
  const { sources } = listing([{ name: "x", package: { name: "none-x" }, value: "bundled" }]);
  expect(pluginsOf(await load(["none-*"], { sources }))).toEqual(["bundled"]);
});

test("a mistake in one of the list's sources is the host's, and not a fault of the list", async () => {
  await expect(
    load(["a"], { sources: [{ find: () => ["no entry point"] }] }),
  ).rejects.toMatchObject({ code: "LONGSHORE_USAGE" });
});

test("a module in the list is unwrapped", async () => {
  const require = createRequire(`${root}/`);
  const [built, namespace] = [require("./built.cjs"), require("other")];
  const manager = await load([built, namespace]);
  expect(manager.map(({ name, plugin, exports }) => [name, plugin, exports])).toEqual([
    ["built", built.default, built],
    ["anonymous", "other", namespace],
  ]);
});

test("each problem has the text of its item, and a package that is not listed has none", async () => {
  const { problems } = await load([["gone", {}, "alias"], "throws", ["a", 1, 2], "b"]);
  expect(problems.map(({ item, error }) => [item, error.code])).toEqual([
    ["a", "LONGSHORE_CONFIG"],
    ["gone", "LONGSHORE_NO_MATCHES"],
    ["throws", "LONGSHORE_LOAD"],
  ]);
  expect(problems[1]!.error.message).toContain('manifest has a fault: "faulty"');
  expect((await load(["faulty"])).problems.map(({ error }) => error.code)).toEqual([
    "LONGSHORE_MANIFEST",
  ]);
});

test("an extension has its file and its exports, where there are any", async () => {
  const [loaded, value] = await load(["a:Named", () => {}]);
  expect(loaded).toMatchObject({
    file: `${root}/node_modules/css-a/index.js`,
    exports: { default: "css-a" },
  });
  expect([value!.file, value!.exports]).toEqual([undefined, undefined]);
});

test("a file with an ending that only `require` takes is loaded, if it is JavaScript", async () => {
  const dirs = [`${root}/routes`, `${root}/notes`];
  const manager = await from(
    new DirectorySource({ namespace: NS, dirs, extensions: [".jsx", ".yaml"] }),
  );
  expect(pluginsOf(manager)).toEqual(["jsx"]);
  expect(manager.problems[0]!.error.message).toContain('Unknown file extension ".yaml"');
});
