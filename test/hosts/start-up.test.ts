import { expect, test } from "vitest";
import { script } from "../support/process.js";
import { app, NS, plugin } from "../support/tree.js";

test("a driver with a contract and a caret range loads the core and reflect-metadata, and a call adds one file", async () => {
  const dir = app({
    a: plugin("a", "export default class { run() {} }", { apiVersion: "^1.0.0" }),
  });
  const source = `import { createRequire } from "node:module"; import { basename } from "node:path";
    import { contract, DriverManager } from "longshore";
    const show = () => console.log(Object.keys(createRequire(process.cwd() + "/").cache).map((file) => basename(file)).join());
    const Job = contract({ namespace: "${NS}", version: "1.2.0", methods: ["run"] })(class {});
    const manager = await DriverManager.load({ contract: Job, name: "a", invokeOnLoad: true });
    show();
    manager.mapMethod("run");
    show();`;
  expect((await script(dir, source)).stdout).toBe(
    "core.js,Reflect.js\ncore.js,Reflect.js,calls.js\n",
  );
});
