import { rmSync } from "node:fs";
import fc from "fast-check";
import {
  clearDiscoveryCache,
  createEntryPoint,
  DirectorySource,
  DriverManager,
  ExtensionManager,
  filterSource,
  highestPriority,
  HookManager,
  NamedExtensionManager,
  watch,
} from "longshore";
import { afterEach, describe, expect, test, vi } from "vitest";
import { listing, recorder, thrower } from "../support/observe.js";
import { app, link, NS, offering, pkg, plugin, tree, write } from "../support/tree.js";

afterEach(() => void vi.useRealTimers());

const who = (text) => `export default class { who() { return "${text}"; } }`;

test("after any changes, a reload gives what a fresh load gives, and keeps what is unchanged", async () => {
  const row = fc.record({
    name: fc.constantFrom("a", "b"),
    from: fc.constantFrom("p", "q"),
    source: fc.nat(1),
    priority: fc.constantFrom(0, 0, 1),
    form: fc.constantFrom("value", "load", "new load"),
    broken: fc.constantFrom(false, false, false, true),
  });
  const change = fc.record({
    kind: fc.constantFrom("add", "add", "remove", "replace", "rank", "deny", "move"),
    at: fc.nat(),
    row,
  });
  const scenario = fc.record({
    kind: fc.constantFrom("all", "hook", "named", "driver"),
    resolver: fc.constantFrom("entries", "instances"),
    rounds: fc.array(fc.array(change, { maxLength: 4 }), { minLength: 2, maxLength: 6 }),
  });
  let kept = 0;

  const play = async ({ kind, resolver, rounds }) => {
    const rows: any[] = [];
    const made: any[] = [];
    let serial = 0;
    const define = (spec) => {
      const tag = ++serial;
      class Plugin {
        tag = tag;
        priority = spec.priority;
        disposed = 0;
        constructor() {
          if (spec.broken) throw new Error("broken");
          made.push(this);
        }
        dispose() {
          this.disposed++;
        }
      }
      return { ...spec, tag, Plugin, load: () => Plugin };
    };
    const entryOf = ({ name, from, priority, form, Plugin, load, denied }) =>
      Object.assign(
        { namespace: NS, name, priority, package: { name: from }, metadata: { denied } },
        form === "value" ? { value: Plugin } : { load: form === "load" ? load : () => Plugin },
      );
    const options: any = {
      namespace: NS,
      logger: recorder(),
      invokeOnLoad: true,
      deny: [{ metadata: { denied: true } }],
      conflictResolver:
        resolver === "entries"
          ? highestPriority
          : (_, __, all) => all.toSorted((a, b) => b.obj.tag - a.obj.tag)[0],
      sources: [0, 1].map((index) => ({
        find: () => rows.filter((r) => r.source === index).map((r) => createEntryPoint(entryOf(r))),
      })),
    };
    const load = {
      all: () => ExtensionManager.load<any>(options),
      hook: () => HookManager.load<any>({ ...options, name: "a" }),
      named: () =>
        NamedExtensionManager.load<any>({ ...options, names: ["b", "a"], nameOrder: true }),
      driver: () => DriverManager.load<any>({ ...options, name: "a" }),
    }[kind];
    const view = (manager) => ({
      order: manager.extensions.map(({ entryPoint, obj }) => `${entryPoint.id} ${obj.tag}`),
      names: manager.entries().map(([name, found]) => [name, [found].flat().at(-1).obj.tag]),
    });

    let manager;
    for (const round of rounds) {
      const touched = new Set();
      for (const { kind: what, at, row: spec } of round) {
        const index = at % rows.length;
        if (what === "add" || rows.length === 0)
          rows.splice(at % (rows.length + 1), 0, define(spec));
        else if (what === "remove") rows.splice(index, 1);
        else if (what === "move") rows.push(...rows.splice(index, 1));
        else if (what === "replace") rows[index] = define({ ...rows[index], broken: spec.broken });
        else {
          if (what === "rank") rows[index].priority++;
          else rows[index].denied = !rows[index].denied;
          touched.add(rows[index].tag);
        }
      }
      const fresh = await load().catch(() => undefined);
      if (!manager) {
        manager = fresh;
        continue;
      }
      const before = manager.extensions.map(({ obj }) => obj);
      const result = await manager.reload().catch(() => undefined);
      expect(result === undefined).toBe(fresh === undefined);
      if (!fresh) break;
      expect(view(manager)).toEqual(view(fresh));
      await fresh.dispose();

      const after = manager.extensions.map(({ obj }) => obj);
      const unchanged = before.filter(
        ({ tag }) => !touched.has(tag) && after.some((obj) => obj.tag === tag),
      );
      for (const obj of unchanged) expect(after).toContain(obj);
      kept += unchanged.length;
      expect([result.added.length, result.removed.length]).toEqual([
        after.filter((obj) => !before.includes(obj)).length,
        before.filter((obj) => !after.includes(obj)).length,
      ]);
      expect(made.map((obj) => obj.disposed)).toEqual(made.map((obj) => +!after.includes(obj)));
    }
  };
  await fc.assert(fc.asyncProperty(scenario, play), { seed: 11, numRuns: 1500 });
  expect(kept).toBeGreaterThan(1000);
});

test("of two files of one name, the one that is left goes on", async () => {
  const dir = tree({ "user/plugins/f.mjs": who("user"), "system/plugins/f.mjs": who("system") });
  const dirs = [`${dir}/user/plugins`, `${dir}/system/plugins`];
  const sources = [new DirectorySource({ namespace: NS, dirs })];
  const manager = await ExtensionManager.load<any>({
    namespace: NS,
    sources,
    invokeOnLoad: true,
    logger: recorder(),
  });
  const system = manager.get("f").obj;
  rmSync(`${dirs[0]}/f.mjs`);
  expect(await manager.reload()).toMatchObject({
    added: [],
    removed: [{ package: { dir: dirs[0] } }],
    needsRestart: [],
  });
  expect(manager.extensions.map(({ obj }) => obj === system)).toEqual([true]);
  expect(manager.get("f").entryPoint.id).toBe(`plugins:${NS}:f`);
});

describe("releases of one package", () => {
  const release = (version) => plugin("x", who(version), {}, { name: "p", version });

  test("denying one and allowing the other is no upgrade", async () => {
    let denied = "2.0.0";
    const manager = await ExtensionManager.load<any>({
      root: app({ one: release("1.0.0"), two: release("2.0.0") }),
      namespace: NS,
      invokeOnLoad: true,
      deny: [(entry) => entry.package.version === denied],
    });
    denied = "1.0.0";
    expect((await manager.reload()).needsRestart).toEqual([]);
    expect(manager.mapMethod("who")).toEqual(["2.0.0"]);
  });

  test("a link that moves to a new folder is an upgrade", async () => {
    const root = app(
      {},
      { dependencies: { p: "*" } },
      {
        ...pkg("store/1", release("1.0.0")),
        ...pkg("store/2", release("2.0.0")),
        "node_modules/p": link("../store/1"),
      },
    );
    const manager = await ExtensionManager.load<any>({
      root,
      namespace: NS,
      invokeOnLoad: true,
      logger: recorder(),
    });
    rmSync(`${root}/node_modules/p`);
    write(root, { "node_modules/p": link("../store/2") });
    for (const _ of [1, 2]) expect((await manager.reload()).needsRestart).toHaveLength(1);
    expect(manager.mapMethod("who")).toEqual(["1.0.0"]);
  });
});

class Hidden {
  #n;
  constructor(n) {
    this.#n = n;
  }
  get n() {
    return this.#n;
  }
}
const cyclic = () => {
  const value: any = {};
  return (value.self = value);
};

test.for<[string, unknown, unknown, boolean]>([
  ["other text", "old", "new", true],
  ["other data", { a: [1] }, { a: [2] }, true],
  ["a list for an object", {}, [], true],
  ["an instance that looks alike", new Hidden(1), new Hidden(2), true],
  ["data that contains itself", cyclic(), cyclic(), true],
  ["equal data", { a: [1, { b: 2n }] }, { a: [1, { b: 2n }] }, false],
])("%s, as a value or from a new load function", async ([, first, second, isChange]) => {
  for (const as of [(value) => ({ value }), (value) => ({ load: () => value })]) {
    const entries = [as(first)];
    const manager = await ExtensionManager.load(listing(entries));
    entries[0] = as(second);
    expect((await manager.reload()).added).toHaveLength(+isChange);
    expect(manager.get("p").plugin).toBe(isChange ? second : first);
  }
});

test("a plugin that changes its own fields is still the one that its source offers", async () => {
  function hit(this: any) {
    return ++this.state.count;
  }
  const manager = await ExtensionManager.load<any>(
    listing([
      {
        get value() {
          return { state: { count: 0 }, hit };
        },
      },
    ]),
  );
  manager.mapMethod("hit");
  await manager.reload();
  expect(manager.mapMethod("hit")).toEqual([2]);
});

test("a reload checks requirements again", async () => {
  const root = app({ p: plugin("p", who("p"), { requires: { lib: "^1" } }), lib: {} });
  const manager = await ExtensionManager.load({ root, namespace: NS, logger: recorder() });
  write(root, pkg("node_modules/lib", { version: "2.0.0" }));
  await manager.reload();
  expect([manager.names(), manager.problems[0]!.error.code]).toEqual([
    [],
    "LONGSHORE_INCOMPATIBLE",
  ]);
});

test("a new load warns too, if the code that it gets is older than that on disk", async () => {
  const options = { root: app({ p: plugin("p", who("p")) }), namespace: NS, logger: recorder() };
  await ExtensionManager.load(options);
  write(options.root, pkg("node_modules/p", plugin("p", who("new"), {}, { version: "2.0.0" })));
  clearDiscoveryCache();
  await ExtensionManager.load(options);
  expect(options.logger.warnings).toEqual([expect.stringContaining("Restart the process")]);
});

test("two values of one name and one folder are both found", async () => {
  const dir = tree();
  const entries = [1, 2].map((value) => ({ value, package: { dir } }));
  expect((await ExtensionManager.load(listing(entries))).extensions).toHaveLength(2);
});

describe("a failure to look keeps the plugins that it hides", () => {
  test("in a source of the host's, where policy still applies", async () => {
    const {
      sources: [source],
      ...options
    } = listing([
      { name: "a", value: {} },
      { name: "b", value: {} },
    ]);
    let denied: string[] = [];
    const filtered = filterSource(source!, { deny: () => denied });
    const manager = await ExtensionManager.load({ ...options, sources: [filtered] });
    source!.find = thrower(new Error("EMFILE"));
    expect(await manager.reload()).toMatchObject({ added: [], removed: [] });
    expect(manager.problems).toEqual([
      { error: expect.objectContaining({ code: "LONGSHORE_LOAD" }) },
    ]);
    denied = ["a"];
    await manager.reload();
    expect(manager.names()).toEqual(["b"]);
  });

  test("in a load function", async () => {
    const entries: any[] = [{ load: () => "first" }];
    const manager = await ExtensionManager.load(listing(entries));
    entries[0] = { load: thrower(new Error("offline")) };
    await manager.reload();
    expect([manager.get("p").plugin, manager.problems.length]).toEqual(["first", 1]);
  });

  test.for(['{ "entryPoints": {', ""])(
    "in the manifest %j, with what that package brought, and no more",
    async (text) => {
      const root = app(
        { a: { ...offering("a"), dependencies: { b: "*" } }, c: offering("c"), d: offering("d") },
        {},
        pkg("node_modules/b", offering("b")),
      );
      let denied: string[] = [];
      const manager = await ExtensionManager.load({
        root,
        namespace: NS,
        logger: recorder(),
        deny: () => denied,
      });
      write(root, { "node_modules/a/package.json": text });
      rmSync(`${root}/node_modules/c`, { recursive: true });
      await manager.reload();
      expect([manager.names(), manager.problems.length]).toEqual([["a", "b", "d"], 1]);
      write(root, { "package.json": "{" });
      denied = ["b"];
      await manager.reload();
      expect(manager.names()).toEqual(["a", "d"]);
    },
  );

  test("in a folder", async () => {
    const dir = tree({ "notes/a.txt": "a" });
    const sources = [new DirectorySource({ namespace: NS, dirs: `${dir}/notes`, as: "text" })];
    const manager = await ExtensionManager.load({ namespace: NS, sources, logger: recorder() });
    rmSync(`${dir}/notes`, { recursive: true });
    write(dir, { notes: "a file" });
    await manager.reload();
    expect([manager.names(), manager.problems.length]).toEqual([["a"], 1]);
  });
});

test("watch sees a changed value and the right removal, beside a value that is new at each look", async () => {
  vi.useFakeTimers();
  const entries: any[] = [
    { name: "hook", value: 1, description: "first" },
    { name: "hook", value: 2, description: "second" },
    { name: "text", value: "old" },
    {
      name: "remade",
      get value() {
        return () => {};
      },
    },
  ];
  const listener = vi.fn();
  using _ = watch(listing(entries), listener);
  await vi.advanceTimersByTimeAsync(3_000);
  entries.shift();
  entries[1].value = "new";
  await vi.advanceTimersByTimeAsync(3_000);
  expect(listener.mock.calls).toMatchObject([
    [{ added: [], removed: [{ description: "first" }], changed: [{ name: "text" }] }],
  ]);
});
