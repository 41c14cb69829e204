import { pathToFileURL } from "node:url";
import * as index from "longshore";
import { importPlugin, importPluginSync, NoMatchesError, PluginLoadError } from "longshore/import";
import { describe, expect, test } from "vitest";
import { failure } from "../support/observe.js";
import { script } from "../support/process.js";
import { addRandomProjects, expectToFindAsNode } from "../support/projects.js";
import { app, pkg, tree, write } from "../support/tree.js";

const library = (label: string, more = {}) => ({
  main: "index.js",
  contents: { "index.js": `export default "${label}"; export const Named = "${label}:Named";` },
  ...more,
});
const broken = (source: string) => ({ main: "index.js", contents: { "index.js": source } });

const root = app(
  {
    "css-nested": library("css-nested"),
    nested: library("nested"),
    "@acme/css": library("@acme/css"),
    mapped: library("mapped", { exports: "./index.js" }),
    starred: library("starred", { exports: { "./*": "./*.js" } }),
    "css-needy": broken('import "absent-dependency";'),
    needy: library("needy"),
    "css-unbuilt": { main: "dist/index.js" },
    unbuilt: library("unbuilt"),
    slow: broken("await 0; export default 1;"),
    thenable: broken("export default { then() {} };"),
  },
  {},
  {
    "conf/tool.json": "{}",
    "conf/near.cjs": 'exports.__esModule = true; exports.default = "near"; exports.more = 1;',
    "far.mjs": 'export default "far";',
    "page.jsx": 'module.exports = "jsx";',
    "requires.cjs": 'require("absent-dependency");',
    "node_modules/cut/package.json": "{",
  },
);
const options = { root, prefix: "css-" };

test("in random projects, each function finds what Node's own finds", async () => {
  await expectToFindAsNode(process.execPath, addRandomProjects(app({}), 40));
});

describe.for([importPlugin, async (name, given) => importPluginSync(name, given)])(
  "function %#",
  (load) => {
    test.for([
      ["nested", "css-nested"],
      ["css-nested:Named", "css-nested:Named"],
      ["@acme:Named", "@acme/css:Named"],
      ["./far", "far"],
      ["./page.jsx", "jsx"],
      [pathToFileURL(`${root}/far.mjs`).href, "far"],
    ])("%s is %s", async ([name, label]) => {
      expect((await load(name!, options)).plugin).toBe(label);
    });

    test("gives the exports, the file, and the package where there is one", async () => {
      const dir = `${root}/node_modules/css-nested`;
      expect(await load("nested", options)).toMatchObject({
        exports: { Named: "css-nested:Named" },
        file: `${dir}/index.js`,
        package: { name: "css-nested", version: "1.0.0", dir },
      });
      expect(await load("./near.cjs", { root: `${root}/conf/tool.json` })).toEqual({
        plugin: "near",
        exports: { __esModule: true, default: "near", more: 1 },
        file: `${root}/conf/near.cjs`,
      });
    });

    test("tries each root, even one that does not exist, and the prefix in all of them first", async () => {
      const first = tree(pkg("node_modules/nested", library("first")));
      const roots = [`${first}/absent`, `${root}/conf/absent.js`, root];
      const found = async (name) => (await load(name, { root: roots, prefix: "css-" })).plugin;
      expect([await found("nested"), await found("./near"), await found("./far")]).toEqual([
        "css-nested",
        "near",
        "far",
      ]);
    });

    test.for([
      ["gone", `Tried the package "css-gone" and the package "gone" from ${root}.`],
      ["./gone.js", `Tried the file ${root}/gone.js.`],
      ["mapped/x", "does not export it) from"],
      ["starred/gone", "Correct the subpath"],
      ["css-gone", 'Tried the package "css-gone" from'],
      ["nested/x", "has no such file"],
      ["#gone", '"#gone" in the "imports"'],
      ["url", "A Node built-in is no plugin"],
      ["./far.mjs:no name", "is not the name of an export"],
    ])("%s is absent", async ([name, message]) => {
      const error = await failure(load(name!, options));
      expect([error instanceof NoMatchesError, error.message]).toEqual([
        true,
        expect.stringContaining(message!),
      ]);
    });

    test.for([
      ["needy", 'Install "absent-dependency"', "ERR_MODULE_NOT_FOUND"],
      ["./requires.cjs", 'Install "absent-dependency"', "MODULE_NOT_FOUND"],
      ["unbuilt", "Build the package", "MODULE_NOT_FOUND"],
      ["cut", "cut/package.json", "LONGSHORE_MANIFEST"],
      ["nested:Nmaed", 'Did you mean "Named"', undefined],
    ])(
      "%s is there and broken, and nothing else is taken for it",
      async ([name, message, code]) => {
        const error = await failure(load(name!, options));
        expect([error instanceof PluginLoadError, error.message, error.cause?.code]).toEqual([
          true,
          expect.stringContaining(message!),
          code,
        ]);
      },
    );

    test("finds a package that was installed after it was missed", async () => {
      const dir = app({});
      await failure(load("late", { root: dir }));
      write(
        dir,
        pkg("node_modules/late", { exports: "./a.js", contents: { "a.js": "export default 1;" } }),
      );
      expect((await load("late", { root: dir })).plugin).toBe(1);
    });

    test("uses the host's loader, and leaves a `then` alone", async () => {
      const importModule = (url) => ({ default: url });
      expect(await load("./far.mjs", { root, importModule })).toMatchObject({
        plugin: pathToFileURL(`${root}/far.mjs`).href,
        file: `${root}/far.mjs`,
      });
      expect((await load("thenable", { root })).plugin).toHaveProperty("then");
    });

    test.for<[unknown, unknown]>([
      [undefined, {}],
      ["a", "folder"],
      ["a", { root: [] }],
      ["a", { root: [undefined] }],
      ["a", { prefix: 1 }],
    ])("refuses %j with %j", async ([name, given]) => {
      expect((await failure(load(name as never, given as never))).code).toBe("LONGSHORE_USAGE");
    });
  },
);

test("what must be awaited is refused with the name of the function that can wait", () => {
  expect(() => importPluginSync("slow", { root })).toThrow(/top-level await.*Use `importPlugin`/);
  const importModule = () => Promise.reject(new Error("late"));
  expect(() => importPluginSync("nested", { root, importModule })).toThrow(/Use `importPlugin`/);
});

test("a subpath that shuts one kind of load out is there for the other", async () => {
  const dir = app({
    half: library("half", { exports: { "./x": { import: null, default: "./index.js" } } }),
  });
  expect(importPluginSync("half/x", { root: dir }).plugin).toBe("half");
  expect((await failure(importPlugin("half/x", { root: dir }))).code).toBe("LONGSHORE_NO_MATCHES");
});

test("a loader that gives a transpiled module as it is keeps its named exports", () => {
  const built = { __esModule: true, default: () => {}, more: 1 };
  const got = importPluginSync("./conf/near.cjs", { root, importModule: () => built });
  expect([got.plugin, got.exports]).toEqual([built.default, built]);
});

test("a query makes Node read the file again", async () => {
  const dir = tree({ "a.mjs": "export default {};" });
  const load = (query) => importPlugin(`${pathToFileURL(dir).href}/a.mjs?${query}`);
  const [first, second] = [await load("1"), await load("2")];
  expect([first.plugin === second.plugin, first.file]).toEqual([false, `${dir}/a.mjs`]);
});

test("the index has the same functions and errors", () => {
  expect(index).toMatchObject({ importPlugin, importPluginSync, NoMatchesError, PluginLoadError });
});

test("it starts from the working directory, loads no manager, and outlives CommonJS that throws", async () => {
  const dir = app({}, {}, { "a.mjs": 'import "./b.cjs";', "b.cjs": "throw new Error('no');" });
  const source = `import { importPlugin } from "longshore/import"; import { createRequire } from "node:module";
    await importPlugin("./a.mjs").catch((error) => console.log(error.cause.message));
    await new Promise((done) => setTimeout(done, 10));
    console.log(Object.keys(createRequire(process.cwd() + "/").cache).filter((file) => file.endsWith("core.js")));`;
  expect(await script(dir, source)).toEqual({ code: 0, stdout: "no\n[]\n", stderr: "" });
});
