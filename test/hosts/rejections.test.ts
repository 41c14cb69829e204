import Module from "node:module";
import { ExtensionManager } from "longshore";
import { afterEach, describe, expect, test, vi } from "vitest";
import { listing, never, thrower } from "../support/observe.js";
import { script } from "../support/process.js";
import { app, NS, plugin } from "../support/tree.js";

afterEach(() => void vi.useRealTimers());

const BROKEN = {
  "impl.js": 'import "./dep.cjs";',
  "dep.cjs": '(function deep(n) { if (n) deep(n - 1); else throw new Error("no binding"); })(20);',
};
const TRY = 'await import("./impl.js")';

describe.for(["throw", "strict"])(
  "under --unhandled-rejections=%s, the host outlives a broken CommonJS dependency",
  (mode) => {
    const run = (source, after = "") =>
      script(
        app({ p: plugin("p", "", {}, { contents: { ...BROKEN, "index.js": source } }) }),
        `import { ExtensionManager } from "longshore"; import Module from "node:module";
       const before = [process.emit, Module._load];
       const { extensions, skipped, problems } = await ExtensionManager.load({ namespace: "${NS}", invokeOnLoad: true, onLoadFailure() {} });
       ${after}
       await new Promise((done) => setTimeout(done, 20));
       console.log(extensions.length, skipped.length, problems.length, process.emit === before[0] && Module._load === before[1]);`,
        [`--unhandled-rejections=${mode}`],
      );

    test.for([
      ["that fails the plugin", `${TRY};`, "0 0 1"],
      ["that the plugin catches", `try { ${TRY}; } catch {} export default {};`, "1 0 0"],
      [
        "that its init catches",
        `export default { async init() { try { ${TRY}; } catch {} } };`,
        "1 0 0",
      ],
      [
        "that disables the plugin",
        `import { PluginDisabled } from "longshore"; try { ${TRY}; } catch { throw new PluginDisabled("off"); }`,
        "0 1 0",
      ],
    ])("%s", async ([, source, counts]) => {
      expect(await run(source)).toEqual({ code: 0, stdout: `${counts} true\n`, stderr: "" });
    });

    test("but not a rejection of its own", async () => {
      expect(await run(`${TRY};`, 'Promise.reject(new Error("mine"));')).toMatchObject({
        code: 1,
        stderr: expect.stringContaining("mine"),
      });
    });
  },
);

test("an import that hangs leaves nothing wrapped for more than a minute", async () => {
  vi.useFakeTimers();
  const methods = () => [process.emit, (Module as any)._load];
  const before = methods();
  void ExtensionManager.load({
    ...listing([{ load: never }, { load: thrower(new Error("no")) }]),
    loadTimeout: Infinity,
  });
  await vi.advanceTimersByTimeAsync(1_000);
  expect(methods().map((method, index) => method === before[index])).toEqual([false, false]);
  await vi.advanceTimersByTimeAsync(60_000);
  expect(methods()).toEqual(before);
});
