import { tracingChannel } from "node:diagnostics_channel";
import fc from "fast-check";
import * as longshore from "longshore";
import {
  DirectorySource,
  DriverManager,
  EnabledExtensionManager,
  entryPoints,
  ExtensionManager,
  highestPriority,
  lazy,
  PluginDisabled,
} from "longshore";
import { describe, expect, test, vi } from "vitest";
import {
  failure,
  listing,
  never,
  recorder,
  serving,
  sleep,
  thrower,
  unhandledDuring,
} from "../support/observe.js";
import { script } from "../support/process.js";
import { namesIn, registryPackages } from "../support/registry.js";
import { SHAPE_NAMES, SHAPE_PACKAGES } from "../support/shapes.js";
import { app, NS, plugin, tree } from "../support/tree.js";

describe("loadSync", () => {
  test("does what load does, in the same order, on every manager", async () => {
    const act = fc.constantFrom("ok", "ok", "ok", "ok", "throw", "disable");
    const scenario = fc.record({
      kind: fc.constantFrom(...Object.keys(longshore).filter((name) => name.endsWith("Manager"))),
      plugins: fc.array(
        fc.record({
          name: fc.constantFrom("a", "b"),
          priority: fc.nat(1),
          import: act,
          make: act,
          init: act,
          passes: fc.boolean(),
        }),
        { maxLength: 4 },
      ),
    });
    const observe = async ({ kind, plugins }, method) => {
      const events: string[] = [];
      const entries = plugins.map((spec, index) => {
        const perform = (stage) => {
          events.push(`${stage} ${index}`);
          if (spec[stage] === "throw") throw new Error(stage);
          if (spec[stage] === "disable") throw new PluginDisabled(stage);
        };
        class Plugin {
          index = (perform("make"), index);
          init = () => perform("init");
          dispose = () => perform("dispose");
        }
        return {
          name: spec.name,
          priority: spec.priority,
          load: () => (perform("import"), Plugin),
        };
      });
      const options = {
        ...listing(entries),
        name: "a",
        names: ["b", "a"],
        nameOrder: true,
        invokeOnLoad: true,
        conflictResolver: highestPriority,
        check: ({ obj }) => plugins[obj.index].passes,
      };
      try {
        const loaded = { ...longshore }[kind][method](options);
        const manager = method === "load" ? await loaded : loaded;
        events.push(
          JSON.stringify([
            manager.extensions.map(({ obj }) => obj.index),
            manager.skipped,
            manager.problems.length,
          ]),
        );
      } catch (error: any) {
        events.push(error.message);
      }
      return [events, options.logger.warnings, options.logger.errors];
    };
    await fc.assert(
      fc.asyncProperty(scenario, async (given) => {
        expect(await observe(given, "loadSync")).toEqual(await observe(given, "load"));
      }),
      { seed: 15, numRuns: 500 },
    );
  });

  test("loads every shape of module that needs no waiting", async () => {
    const { stdout } = await script(
      app(SHAPE_PACKAGES),
      `import { ExtensionManager } from "longshore";
       const { extensions, problems } = ExtensionManager.loadSync({ namespace: "${NS}", onLoadFailure() {} });
       console.log(JSON.stringify([extensions.filter(({ plugin }) => plugin.ok).map(({ name }) => name), problems.map(({ error }) => error.message)]));`,
    );
    const refused = expect.stringMatching(/top-level await.*Use `load`/);
    expect(JSON.parse(stdout)).toEqual([
      SHAPE_NAMES.filter((name) => !name.includes("await")),
      [refused, refused],
    ]);
  });

  test.for<[string, (made) => unknown, number]>([
    ["a factory", (made) => async () => made, 1],
    ["an init", (made) => Object.assign(made, { init: () => Promise.reject(new Error("no")) }), 1],
    ["an init that never ends", (made) => Object.assign(made, { init: never }), 1],
    ["a check", (made) => Object.assign(made, { isSlow: true }), 1],
    ["an import", (made) => lazy(async () => ({ default: made })), 0],
  ])("refuses %s that is async, and disposes what it made", async ([, make, disposals]) => {
    const dispose = vi.fn(() => Promise.reject(new Error("no")));
    const unhandled = await unhandledDuring(async () => {
      const manager = EnabledExtensionManager.loadSync<any>({
        ...serving({ slow: make({ dispose }), fine: {} }),
        invokeOnLoad: true,
        check: ({ obj }) => !obj.isSlow || Promise.resolve(true),
      });
      expect(manager.names()).toEqual(["fine"]);
      expect(manager.problems).toMatchObject([
        { error: { code: "LONGSHORE_LOAD", message: expect.stringContaining("Use `load`") } },
      ]);
    });
    expect([unhandled, dispose.mock.calls.length]).toEqual([[], disposals]);
  });

  test("takes an object that an async load has initialised, and its reload may wait", async () => {
    const entries: any[] = [{ name: "shared", value: { init: () => sleep(1) } }];
    const options = { ...listing(entries), invokeOnLoad: true } as const;
    await ExtensionManager.load(options);
    const manager = ExtensionManager.loadSync(options);
    entries.push({ name: "later", value: async () => ({}) });
    await manager.reload();
    expect(manager.names()).toEqual(["shared", "later"]);
  });

  test("logs an async callback that fails, and is traced", async () => {
    const options = {
      ...serving({ bad: thrower(new Error("no")) }),
      invokeOnLoad: true,
      onLoadFailure: () => Promise.reject(new Error("late")),
    };
    const stages: string[] = [];
    const handlers: any = { end: ({ stage }) => stages.push(stage) };
    tracingChannel("longshore.load").subscribe(handlers);
    ExtensionManager.loadSync(options);
    tracingChannel("longshore.load").unsubscribe(handlers);
    await sleep(1);
    expect([stages, options.logger.errors]).toEqual([
      ["import", "start"],
      [expect.stringContaining("late")],
    ]);
  });

  test("explains TypeScript that cannot run", async () => {
    const root = app({
      p: plugin(
        "p",
        "",
        { target: "./a.ts" },
        { contents: { "a.ts": "export default 1 as number;" } },
      ),
    });
    expect(
      (await failure(() => DriverManager.loadSync({ root, namespace: NS, name: "p" }))).message,
    ).toContain("it is TypeScript");
  });
});

test("load constructs nothing before it has returned", async () => {
  const factory = vi.fn();
  const loading = ExtensionManager.load({ ...serving({ factory }), invokeOnLoad: true });
  expect(factory).not.toHaveBeenCalled();
  await loading;
  expect(factory).toHaveBeenCalledOnce();
});

describe("importModule", () => {
  const root = app(
    {},
    {
      entryPoints: {
        [NS]: {
          esm: "./a b.js:name",
          cjs: "./b.cjs",
          source: "./c.js",
          json: "./d.json",
          data: { data: 1 },
        },
      },
      contents: { "a b.js": "", "b.cjs": "", "c.ts": "", "d.json": "7" },
    },
  );
  const nameOf = (url) => ({ default: url.split("/").at(-1), name: url.split("/").at(-1) });
  const loaded = ["a%20b.js", "b.cjs", "c.ts", 7, 1];

  test("loads every module, at a reload and through an entry point too", async () => {
    const importModule = vi.fn(async (url) => nameOf(url));
    const manager = await ExtensionManager.load({ root, namespace: NS, importModule });
    await manager.reload();
    expect([manager.map(({ plugin }) => plugin), importModule.mock.calls.length]).toEqual([
      loaded,
      3,
    ]);
    const sources = [new DirectorySource({ namespace: NS, dirs: tree({ "e.js": "" }) })];
    expect(await entryPoints({ sources, importModule })[0]!.load()).toBe("e.js");
  });

  test("may be synchronous, for loadSync", () => {
    expect(
      ExtensionManager.loadSync({ root, namespace: NS, importModule: nameOf }).map(
        ({ plugin }) => plugin,
      ),
    ).toEqual(loaded);
  });

  test("that fails is that plugin's failure", async () => {
    const manager = await ExtensionManager.load({
      root,
      namespace: NS,
      importModule: thrower(new Error("no")),
      logger: recorder(),
    });
    expect([manager.names(), manager.problems.length]).toEqual([["json", "data"], 3]);
  });
});

test("importModule picks what a plain load picks, and may leave a file to Longshore", async () => {
  const { stdout } = await script(
    app(registryPackages()),
    `import { ExtensionManager } from "longshore";
     for (const importModule of [(url) => import(url), () => undefined]) {
       const { extensions } = await ExtensionManager.load({ namespace: "${NS}", importModule });
       console.log(JSON.stringify(extensions.filter(({ plugin }) => plugin.ok).map(({ name }) => name)));
     }`,
  );
  expect(stdout).toBe(`${JSON.stringify(namesIn(registryPackages()))}\n`.repeat(2));
});

test("importModule gets the TypeScript behind exports, imports and a folder", async () => {
  const root = app(
    {},
    {
      exports: "./a.js",
      imports: { "#*": "./*.js" },
      entryPoints: { [NS]: { main: ".", inner: "#a", folder: "./b" } },
      contents: { "a.ts": "", "b/index.ts": "" },
    },
  );
  const manager = await ExtensionManager.load({
    root,
    namespace: NS,
    importModule: (url) => ({ default: url.split(root)[1] }),
  });
  expect(manager.map(({ plugin }) => plugin)).toEqual(["/a.ts", "/a.ts", "/b/index.ts"]);
});

test("a plugin may fail where there is no setImmediate, as under jsdom", async () => {
  const source = `delete globalThis.setImmediate; const { ExtensionManager } = await import("longshore");
    console.log((await ExtensionManager.load({ namespace: "${NS}" })).problems.length);`;
  expect((await script(app({ p: plugin("p", "throw 1;") }), source)).stdout).toBe("1\n");
});
