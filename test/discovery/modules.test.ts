import { renameSync } from "node:fs";
import { DriverManager, entryPoints, ExtensionManager, PluginLoadError } from "longshore";
import { describe, expect, test } from "vitest";
import { recorder } from "../support/observe.js";
import { script } from "../support/process.js";
import { SHAPE_NAMES, SHAPE_PACKAGES } from "../support/shapes.js";
import { app, NS, offering, pkg, plugin, tree } from "../support/tree.js";

describe("module shapes, under a root with an awkward name", () => {
  const root = `${tree()}/my app #1 100% é?`;
  renameSync(app(SHAPE_PACKAGES), root);

  test.for(SHAPE_NAMES)("%s", async (name) => {
    const { driver } = await DriverManager.load<any>({ root, namespace: NS, name });
    expect(driver.ok).toBe(true);
  });

  test("load() gives a plugin with a `then` whole", async () => {
    const loaded: any = await entryPoints({ root, name: "plugin with then" })[0]!.load();
    expect([loaded.ok, typeof loaded.then]).toEqual([true, "function"]);
  });
});

test("a function found on an object is called on that object", async () => {
  const source = "export class A { static make() { return new this(); } who() { return 'A'; } }";
  const root = app({ p: plugin("p", source, { target: "./index.js:A.make" }) });
  const manager = await ExtensionManager.load({ root, namespace: NS, invokeOnLoad: true });
  expect(manager.mapMethod("who")).toEqual(["A"]);
});

test("a target is resolved with the conditions of the process", async () => {
  const contents = { "dev.js": "export default 'dev';", "index.js": "export default 'built';" };
  const root = app({
    p: plugin(
      "p",
      "",
      { target: "." },
      { exports: { source: "./dev.js", default: "./index.js" }, contents },
    ),
  });
  const source = `import { entryPoints } from "longshore"; console.log(await entryPoints()[0].load());`;
  expect((await script(root, source, ["--conditions=source"])).stdout).toBe("dev\n");
});

describe("a failure costs only its plugin, and says what to do", () => {
  test.for<[string, object, RegExp]>([
    [
      "a missing export",
      plugin("bad", "export const Sqlite = 1, other = 2;", { target: "./index.js:SQLite" }),
      /no export "SQLite". Did you mean "Sqlite"\? It has: Sqlite, other\./,
    ],
    [
      "a missing step",
      plugin("bad", "export const a = { b: 1 };", { target: "./index.js:a.toString" }),
      /"a" has no export "toString". It has: b\./,
    ],
    [
      "an undefined export",
      plugin("bad", "export let A;", { target: "./index.js:A" }),
      /is undefined/,
    ],
    [
      "a missing file",
      plugin("bad", "", { target: "./dist/a.js" }),
      /there is no file ".\/dist\/a.js" in .*Build the package/,
    ],
    [
      "a target in nothing",
      plugin("bad", "", { target: "dist/a.js" }),
      /neither a file in .* nor in an installed dependency/,
    ],
    [
      "a target that a dependency hides",
      plugin(
        "bad",
        "",
        { target: "dep/x" },
        { contents: pkg("node_modules/dep", { exports: "./a.js" }) },
      ),
      /Name a path that its "exports" lists/,
    ],
    ["a missing dependency", plugin("bad", "import 'left-out';"), /Install "left-out"/],
    [
      "a missing dependency in CommonJS",
      plugin("bad", "require('left-out');", {}, { type: "commonjs" }),
      /Install "left-out"/,
    ],
    [
      "a missing file of its own",
      plugin("bad", "import './gone.js';"),
      /A file that the plugin imports is missing/,
    ],
    ["a syntax error", plugin("bad", "export default {"), /Unexpected end of input/],
    ["a thrown string", plugin("bad", "throw 'no';"), /it threw "no"/],
    ["a thrown undefined", plugin("bad", "throw undefined;"), /it threw undefined/],
    [
      "a thrown null in CommonJS",
      plugin("bad", "throw null;", {}, { type: "commonjs" }),
      /it threw null/,
    ],
    [
      "a thrown hostile object",
      plugin("bad", "throw { get message() { throw 1; }, get code() { throw 1; } };"),
      /cannot be shown/,
    ],
    [
      "an import that never ends",
      plugin("bad", "await new Promise(() => {});"),
      /timed out.*top-level await/,
    ],
    [
      "TypeScript",
      plugin(
        "bad",
        "",
        { target: "./a.ts" },
        { contents: { "a.ts": "export default 1 as number;" } },
      ),
      /it is TypeScript, which this runtime cannot run here.*compiled JavaScript/,
    ],
  ])("%s", async ([, bad, cause]) => {
    const logger = recorder();
    const root = app({ a: offering("a"), bad, z: offering("z") });
    const manager = await ExtensionManager.load({ root, namespace: NS, logger, loadTimeout: 1000 });
    expect(manager.names()).toEqual(["a", "z"]);
    const [{ entryPoint, error }] = manager.problems as any;
    expect([entryPoint.name, error.code]).toEqual(["bad", "LONGSHORE_LOAD"]);
    expect(error).toBeInstanceOf(PluginLoadError);
    expect(error.message).toContain(`"bad" (bad 1.0.0)`);
    expect(error.message).toMatch(cause);
    expect(logger.errors).toEqual([error.message]);
  });

  test.for<[string, object]>([
    ["an import that never ends", plugin("bad", "await new Promise(() => {});")],
    [
      "CommonJS that throws under an ES import",
      plugin(
        "bad",
        "",
        {},
        { contents: { "index.js": "import './a.cjs';", "a.cjs": "throw new Error('no');" } },
      ),
    ],
    [
      "the same, under a constructor's import",
      plugin(
        "bad",
        "",
        {},
        {
          contents: {
            "index.js": "export default () => import('./b.js');",
            "b.js": "import './a.cjs';",
            "a.cjs": "throw new Error('no');",
          },
        },
      ),
    ],
    // Node gives the second importer the broken module, empty, so either one may load.
    [
      "the same, shared by two plugins",
      {
        entryPoints: { [NS]: { a: "./a.js", b: "./b.js" } },
        contents: {
          "a.js": "import './c.cjs';",
          "b.js": "import './c.cjs';",
          "c.cjs": "require('left-out');",
        },
      },
    ],
  ])("the process lives on after %s", async ([, bad]) => {
    const { code, stdout } = await script(
      app({ bad, z: offering("z") }),
      `import { ExtensionManager } from "longshore";
       const manager = await ExtensionManager.load({ namespace: "${NS}", loadTimeout: 1000, invokeOnLoad: true });
       await new Promise((done) => setTimeout(done, 20));
       console.log(manager.names().join());`,
    );
    expect([code, stdout]).toEqual([0, expect.stringMatching(/^([ab],)?z\n$/)]);
  });
});

test("a failed import does not hide the host's own unhandled rejections", async () => {
  const { code, stderr } = await script(
    app({ bad: plugin("bad", "throw new Error('no');") }),
    `import { ExtensionManager } from "longshore";
     await ExtensionManager.load({ namespace: "${NS}", onLoadFailure: () => void Promise.reject(new Error("the host's")) });`,
  );
  expect([code, stderr]).toEqual([1, expect.stringContaining("the host's")]);
});
