import { readdirSync, readFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { describe, expect, test } from "vitest";
import { node, script } from "../support/process.js";
import { namesIn, PRINT_REGISTRY, registryPackages } from "../support/registry.js";
import { app, NS, plugin, REPO } from "../support/tree.js";

const generate = (cwd, out) => node([`${REPO}/dist/cjs/bin.js`, "generate", "--out", out], { cwd });

test.for([
  ["mjs", 'import { ExtensionManager } from "longshore"; import plugins from "./plugins.mjs";'],
  ["cjs", 'const { ExtensionManager } = require("longshore"), plugins = require("./plugins.cjs");'],
])("a registry in a .%s file gives what the disk gives", async ([ending, head]) => {
  const packages = registryPackages();
  const root = app(
    packages,
    {},
    {
      [`main.${ending}`]: head + PRINT_REGISTRY,
      "disk.mjs": `import { ExtensionManager, PackageSource } from "longshore"; const plugins = new PackageSource(); ${PRINT_REGISTRY}`,
    },
  );
  await generate(root, `plugins.${ending}`);
  const printed = { code: 0, stdout: `${JSON.stringify(namesIn(packages))}\n`, stderr: "" };
  expect([await node([`${root}/main.${ending}`]), await node([`${root}/disk.mjs`])]).toEqual([
    printed,
    printed,
  ]);
});

test("a CommonJS registry gives the CommonJS half of a dual plugin, even to loadSync", async () => {
  const contents = { "a.js": "export default 'import';", "a.cjs": "module.exports = 'require';" };
  const p = plugin(
    "p",
    "",
    { target: "." },
    { exports: { import: "./a.js", require: "./a.cjs" }, contents },
  );
  const root = app(
    { p },
    {},
    {
      "main.cjs": `console.log(require("longshore").DriverManager.loadSync({ namespace: "${NS}", name: "p", sources: [require("./plugins.cjs")] }).driver);`,
    },
  );
  await generate(root, "plugins.cjs");
  expect((await node([`${root}/main.cjs`])).stdout).toBe("require\n");
});

test("a registry names a package with no exports, so that a bundler picks the build that the host gets", async () => {
  const root = app(
    { old: { main: "lib.js", contents: { "lib.js": "", "more.js": "" } } },
    { entryPoints: { [NS]: { a: "old", b: "old/more" } } },
  );
  await generate(root, "plugins.js");
  expect(readFileSync(`${root}/plugins.js`, "utf8").match(/import\(.*\)/g)).toEqual([
    'import("old")',
    'import("old/more.js")',
  ]);
});

describe("the build for browsers", () => {
  const bundle = (contents, more = {}) =>
    buildSync({
      stdin: { contents, resolveDir: app({}) },
      bundle: true,
      minify: true,
      platform: "browser",
      write: false,
      ...more,
    }).outputFiles![0]!;
  const inBrowser = (source) =>
    new Promise((done) =>
      runInNewContext(bundle(source).text, {
        done,
        console,
        setTimeout,
        clearTimeout,
        performance,
        queueMicrotask,
        AbortController,
      }),
    );

  test("runs contracts, injection, hooks, reloads and schedules with nothing of Node's", async () => {
    const result =
      await inBrowser(`import { contract, ExtensionManager, HookManager, StaticSource } from "longshore";
      import { container } from "longshore/di"; import { Scheduler } from "longshore/scheduler"; import { fakeExtension } from "longshore/testing";
      const Job = contract({ namespace: "a", version: "1.0.0", methods: ["run"] })(class {});
      const job = Object.assign((n) => ({ run: () => n, dispose() { seen.push("disposed"); } }), { inject: ["n"] });
      const sources = [new StaticSource({ a: { job, bad: {} }, b: { h: (n) => n + 1 } })], seen = [];
      (async () => {
        const jobs = await ExtensionManager.load({ contract: Job, sources, invokeOnLoad: true, container: container.registerInstance("n", 7), onLoadFailure: (_, error) => seen.push(error.code) });
        await new Scheduler(jobs, { every: { cron: "* * * * *" }, run: ({ obj }) => seen.push(obj.run()) }).runOnce();
        jobs.onChange(() => jobs.dispose());
        await jobs.reload();
        await jobs.dispose();
        return [...seen, HookManager.loadSync({ namespace: "b", name: "h", sources }).waterfall(1), fakeExtension("f", 1).name].join();
      })().then(done, done);`);
    expect(result).toBe("LONGSHORE_CONTRACT,7,LONGSHORE_CONTRACT,disposed,2,f");
  });

  test.for([
    "entryPoints()",
    'ExtensionManager.load({ namespace: "a" })',
    "new L.PackageSource()",
    'new L.DirectorySource({ namespace: "a", dirs: "." })',
    "watch({}, () => {})",
  ])("%s points to a registry", async (call) => {
    const source = `import * as L from "longshore"; const { entryPoints, ExtensionManager, watch } = L; (async () => ${call})().then(done, done);`;
    expect(await inBrowser(source)).toMatchObject({
      code: "LONGSHORE_USAGE",
      message: expect.stringContaining("longshore generate"),
    });
  });

  test("has the size that the manual states", () => {
    const { contents } = bundle('export { ExtensionManager, registrySource } from "longshore";', {
      format: "esm",
    });
    const stated = /(\d+) kB for a browser/.exec(
      readFileSync(`${REPO}/docs/performance.md`, "utf8").replace(/\s+/g, " "),
    )![1];
    expect(Math.abs(gzipSync(contents).length / 1000 - Number(stated))).toBeLessThan(1.5);
  });

  test.for(["browser", "workerd"])(
    "is what the %s condition gives, with every name",
    async (condition) => {
      const source =
        'console.log(import.meta.resolve("longshore").split("/").at(-2), Object.keys(await import("longshore")).join());';
      const [full, portable] = [
        await script(app({}), source),
        await script(app({}), source, ["-C", condition, "--no-addons"]),
      ];
      expect(portable.stdout).toBe(full.stdout.replace(/^dist/, "browser"));
    },
  );
});

test("Node itself keeps its own build under the browser condition", async () => {
  const source = 'console.log((await import("longshore")).entryPoints());';
  expect((await script(app({}), source, ["-C", "browser"])).stdout).toBe("[]\n");
});

test("only the runtime's own file, the command line, isolation and the fleet's engine import from Node", () => {
  const files = readdirSync(`${REPO}/src`, { recursive: true, encoding: "utf8" }).filter(
    (file) => file.endsWith(".ts") && !/^(cli|isolate|scheduler\/bullmq)\//.test(file),
  );
  expect(
    files.filter((file) => /["']node:\w+["']/.test(readFileSync(`${REPO}/src/${file}`, "utf8"))),
  ).toEqual(["runtime/node.ts"]);
});
