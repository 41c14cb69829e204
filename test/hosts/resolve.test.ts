import { describe, expect, test } from "vitest";
import { node, script } from "../support/process.js";
import { app, link, NS, pkg, plugin, REPO, tree } from "../support/tree.js";

const PRINT = `ExtensionManager.load({ namespace: "${NS}" }).then((all) => console.log(all.extensions.map(({ plugin }) => plugin).join()));`;
const ESM = `import { ExtensionManager } from "longshore"; ${PRINT}`;
const CJS = `const { ExtensionManager } = require("longshore"); ${PRINT}`;
const prints = (text) => ({ code: 0, stdout: `${text}\n`, stderr: "" });
const halves = { "a.mjs": 'export default "import";', "a.cjs": 'module.exports = "require";' };
const dual = (more = {}) =>
  plugin(
    "x",
    "",
    { target: "." },
    { exports: { import: "./a.mjs", require: "./a.cjs" }, contents: halves, ...more },
  );

test.for([
  ["main.mjs", `import "./api.cjs"; ${ESM}`, "import"],
  ["main.cjs", `require("./api.mjs"); ${CJS}`, "require"],
  ["launch.cjs", 'import("./host.mjs");', "import"],
  ["boot.cjs", 'require("longshore"); import("./host.mjs");', "import"],
  ["boot.mjs", 'import "longshore"; import "./host.cjs";', "require"],
  ["launch.mjs", 'await import("./host.cjs");', "require"],
])(
  "%s gets its own half of a dual plugin, whatever else loads Longshore",
  async ([file, source, half]) => {
    const root = app(
      { p: dual() },
      {},
      {
        [file!]: source,
        "api.cjs": 'require("longshore");',
        "api.mjs": 'import "longshore";',
        "host.mjs": `import "./api.cjs"; ${ESM}`,
        "host.cjs": CJS,
      },
    );
    expect(await node([`${root}/${file}`])).toEqual(prints(half));
  },
);

test("a null for the host's kind of load is obeyed, and a package with no name is read", async () => {
  const root = app(
    { p: dual({ exports: { import: null, default: "./a.cjs" } }) },
    dual({ name: undefined }),
  );
  expect(await script(root, ESM)).toMatchObject({
    stdout: "import\n",
    stderr: expect.stringContaining('its "exports" lists'),
  });
});

test("--preserve-symlinks lets a linked plugin see the host's packages", async () => {
  const dir = tree({
    ...pkg("app", { dependencies: { p: "*" }, contents: { "main.js": ESM } }),
    ...pkg("app/node_modules/api", { contents: { "index.js": 'export default "api";' } }),
    ...pkg("linked", plugin("x", 'export { default } from "api/index.js";')),
    "app/node_modules/p": link("../../linked"),
    "app/node_modules/longshore": link(REPO),
  });
  expect(await node(["--preserve-symlinks", `${dir}/app/main.js`])).toEqual(prints("api"));
});

test("a dependency is found in NODE_PATH", async () => {
  const layer = tree(pkg("p", dual()));
  expect(
    await script(app({}, { dependencies: { p: "*" } }), ESM, [], { NODE_PATH: layer }),
  ).toEqual(prints("import"));
});

describe("hooks", () => {
  const hooked = (p, hooks) =>
    script(
      app({ p }, {}, { "hooks.mjs": hooks }),
      `import { register } from "node:module"; register("./hooks.mjs", import.meta.url); ${ESM}`,
    );

  test("one may resolve a path that is not there", async () => {
    const hooks =
      'export const resolve = (name, context, next) => next(name.replace(/gone\\.js$/, "index.js"), context);';
    expect(await hooked(plugin("x", "export default 1;", { target: "./gone.js" }), hooks)).toEqual(
      prints(1),
    );
  });

  test("one sees ES syntax in a package with no type", async () => {
    const hooks = `export const load = (url, context, next) => url.endsWith("/p/index.js") ? { format: "module", source: "export default 2", shortCircuit: true } : next(url, context);`;
    expect(await hooked(plugin("x", "export default 1;", {}, { type: undefined }), hooks)).toEqual(
      prints(2),
    );
  });

  test("a CommonJS host's require hook still compiles such a file", async () => {
    const hook = `require.extensions[".js"] = ((old) => function compile(module, file) {
      return file.endsWith("/p/index.js") ? module._compile("module.exports = 2", file) : old(module, file); })(require.extensions[".js"]);`;
    const root = app(
      { p: plugin("x", "export default <p />;", {}, { type: undefined }) },
      {},
      { "main.cjs": hook + CJS },
    );
    expect(await node([`${root}/main.cjs`])).toEqual(prints(2));
  });
});

test("a plugin with no type loads while its dependency is being imported", async () => {
  const slow = {
    exports: "./index.js",
    contents: {
      "index.js": "await new Promise((done) => setTimeout(done, 50)); export default 7;",
    },
  };
  const root = app({
    slow,
    p: plugin("x", 'export { default } from "slow";', {}, { type: undefined }),
  });
  expect(
    await script(root, `import("slow"); await new Promise((done) => setTimeout(done, 20)); ${ESM}`),
  ).toEqual(prints(7));
});

test("CommonJS that meets a top-level await runs once, and is told what to do", async () => {
  const contents = {
    "index.js": 'console.log("ran"); require("./slow.mjs");',
    "slow.mjs": "await 0;",
  };
  const { stdout, stderr } = await script(
    app({ p: plugin("x", "", {}, { type: undefined, contents }) }),
    ESM,
  );
  expect([stdout, stderr]).toEqual(["ran\n\n", expect.stringContaining("It must use import()")]);
});
