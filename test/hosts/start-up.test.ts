import { cpSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { script } from "../support/process.js";
import { app, NS, plugin, REPO } from "../support/tree.js";

test("a driver with a contract and a caret range loads the core and reflect-metadata, and nothing else", async () => {
  const dir = app({
    a: plugin("a", "export default class { run() {} }", { apiVersion: "^1.0.0" }),
  });
  const source = `import { createRequire } from "node:module"; import { basename } from "node:path";
    import { contract, DriverManager } from "longshore";
    const Job = contract({ namespace: "${NS}", version: "1.2.0", methods: ["run"] })(class {});
    await DriverManager.load({ contract: Job, name: "a", invokeOnLoad: true });
    console.log(Object.keys(createRequire(process.cwd() + "/").cache).map((file) => basename(file)).join());`;
  expect((await script(dir, source)).stdout).toBe("base.js,core.js,Reflect.js\n");
});

test("a part that a start does not run is compiled once, at its first use, even if its file has gone", async () => {
  const dir = app({ a: plugin("a", "export default { run: () => 1 };") });
  rmSync(`${dir}/node_modules/longshore`);
  for (const name of ["dist", "package.json"])
    cpSync(`${REPO}/${name}`, `${dir}/node_modules/longshore/${name}`, { recursive: true });
  const source = `import { rmSync } from "node:fs"; import vm from "node:vm"; import { basename } from "node:path";
    import { DriverManager } from "longshore";
    const { compileFunction } = vm;
    vm.compileFunction = (...args) => (console.log(basename(args[2].filename)), compileFunction(...args));
    const manager = await DriverManager.load({ namespace: "${NS}", name: "a", invokeOnLoad: true });
    rmSync("node_modules/longshore", { recursive: true });
    console.log("loaded");
    console.log(manager.mapMethod("run"), manager.mapMethod("run"));
    await manager.reload();
    await manager.reload();`;
  expect(await script(dir, source)).toEqual({
    code: 0,
    stdout: "loaded\ncalls.js\n[ 1 ] [ 1 ]\nrare.js\n",
    stderr: "",
  });
});

test.for([
  ["mocked fs", `fs.readFileSync = () => "{}";`],
  ["reset its modules", "for (const file in require.cache) delete require.cache[file];"],
])("a host that has %s since it required Longshore gets right results", async ([, change]) => {
  const source = `import fs from "node:fs"; import { createRequire } from "node:module";
    const require = createRequire(process.cwd() + "/");
    const { ConfigError, ExtensionManager, NoMatchesError, StaticSource } = require("longshore");
    ${change}
    const validate = (value) => (value.url ? { value } : { issues: [{ message: "Required" }] });
    class Job { static configSchema = { "~standard": { version: 1, vendor: "test", validate } }; run() { return 1; } }
    const manager = await ExtensionManager.load({
      namespace: "${NS}", invokeOnLoad: true, config: { good: { url: "x" } }, deny: ["denied"], onLoadFailure() {},
      sources: [new StaticSource({ "${NS}": { good: Job, bad: Job, denied: Job } })],
    });
    await manager.reload();
    let missing;
    try { manager.get("absent"); } catch (error) { missing = error; }
    console.log(manager.mapMethod("run"), manager.problems[0].error instanceof ConfigError, missing instanceof NoMatchesError);`;
  expect((await script(app({}), source)).stdout).toBe("[ 1 ] true true\n");
});
