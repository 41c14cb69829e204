import fc from "fast-check";
import {
  contract,
  DriverManager,
  ExtensionManager,
  highestPriority,
  HookManager,
  loadBest,
  NamedExtensionManager,
  PluginDisabled,
  plugins,
} from "longshore";
import { describe, expect, test } from "vitest";
import { failure, listing, recorder, thrower } from "../support/observe.js";
import { app, NS, plugin } from "../support/tree.js";

/** Plugins that note what happens to them. */
function world() {
  const events: string[] = [];
  const entry = (name: string, needs: string[] = [], more = {}) => ({
    name,
    needs,
    value: class {
      name = name;
      needs: any;
      init({ needs }) {
        this.needs = needs;
        events.push(`start ${name}`);
      }
      dispose() {
        events.push(`stop ${name}`);
      }
    },
    ...more,
  });
  return { events, entry };
}

const load = (inits, options = {}) =>
  ExtensionManager.load<any>({ ...listing(inits), invokeOnLoad: true, ...options });
const messageFor = ({ problems }, name) =>
  problems.find(({ entryPoint }) => entryPoint?.name === name).error.message;

test("a plugin starts after those that it needs, gets them by name, and stops before them", async () => {
  const { events, entry } = world();
  const manager = await load([
    entry("api", ["db", "__proto__"], { priority: 9 }),
    entry("db"),
    entry("__proto__"),
  ]);
  expect(manager.names()).toEqual(["db", "__proto__", "api"]);
  const { needs } = manager.get("api").obj;
  expect(Object.keys(needs)).toEqual(["db", "__proto__"]);
  expect(needs.db).toBe(manager.get("db").obj);
  expect(manager.get("db").obj.needs).toEqual({});
  await manager.dispose();
  expect(events).toEqual([
    "start db",
    "start __proto__",
    "start api",
    "stop api",
    "stop __proto__",
    "stop db",
  ]);
});

test("a manifest can say so, also for loadSync", () => {
  const root = app({
    api: plugin("api", "export default { init({ needs }) { this.db = needs.db; } };", {
      needs: ["store"],
    }),
    store: plugin("db", 'export default () => "the db";'),
  });
  const manager = ExtensionManager.loadSync<any>({ namespace: NS, root, invokeOnLoad: true });
  expect(manager.get("api").obj.db).toBe("the db");
});

test("a package stands for each of its plugins, less the one that asks", async () => {
  const { entry } = world();
  const from = { package: { name: "suite" } };
  const manager = await load([
    entry("all", ["suite"], from),
    entry("a", [], from),
    entry("b", [], from),
    entry("c"),
  ]);
  expect(Object.keys(manager.get("all").obj.needs)).toEqual(["a", "b"]);
});

test("the host's order of calls does not change the order of starts", async () => {
  const { events, entry } = world();
  const manager = await NamedExtensionManager.load({
    ...listing([entry("db"), entry("api", ["db"])]),
    names: ["api", "db"],
    nameOrder: true,
    invokeOnLoad: true,
  });
  await manager.dispose();
  expect(manager.names()).toEqual(["api", "db"]);
  expect(events).toEqual(["start db", "start api", "stop api", "stop db"]);
});

describe("a need that is not met", () => {
  test("names the chain, constructs nothing of it, and spares the rest", async () => {
    const { events, entry } = world();
    const manager = await load([entry("api", ["cache"]), entry("cache", ["dbb"]), entry("db")]);
    expect(events).toEqual(["start db"]);
    expect(manager.problems.map(({ error }) => error.code)).toEqual(
      Array(2).fill("LONGSHORE_INCOMPATIBLE"),
    );
    expect(messageFor(manager, "api")).toMatch(
      /"api" .* needs "cache", which needs "dbb", which is absent. Did you mean "db"\?/,
    );
  });

  test("gives the failure at the end of the chain", async () => {
    const { entry } = world();
    const manager = await load([
      entry("api", ["db"]),
      { name: "db", value: thrower(new Error("no disk")) },
    ]);
    expect(messageFor(manager, "api")).toMatch(/needs "db", which failed. .*no disk/);
    expect(manager.problems[1].error.cause).toBe(manager.problems[0].error);
  });

  test("skips the plugin if it was skipped, unless another has failed", async () => {
    const { entry } = world();
    const off = { name: "db", value: thrower(new PluginDisabled("no URL")) };
    const manager = await load([
      off,
      entry("a", ["db"]),
      entry("b", ["a"]),
      entry("c", ["db", "gone"]),
    ]);
    expect(manager.skipped.map(({ reason }) => reason).at(-1)).toBe(
      'it needs "a", which needs "db", which was skipped: no URL',
    );
    expect(manager.problems.map(({ entryPoint }) => entryPoint!.name)).toEqual(["c"]);
  });

  test("skips the plugin if it is for another platform", async () => {
    const root = app({
      api: plugin("api", "export default {};", { needs: ["db"] }),
      db: plugin("db", "export default {};", {}, { os: ["plan9"] }),
    });
    const { skipped, problems } = await ExtensionManager.load({ namespace: NS, root });
    expect([skipped.map(({ entryPoint }) => entryPoint.name), problems]).toEqual([
      ["db", "api"],
      [],
    ]);
  });

  test("says if it is denied, or was not asked for", async () => {
    const { events, entry } = world();
    const inits = [entry("api", ["db"]), entry("db")];
    expect(messageFor(await load(inits, { deny: ["db"] }), "api")).toMatch(
      /"db", which is denied by the host's `deny`/,
    );
    const error = await failure(
      DriverManager.load({ ...listing(inits), name: "api", invokeOnLoad: true }),
    );
    expect(error.message).toMatch(/"db", which this manager does not load/);
    expect(events).toEqual([]);
  });

  test("fails every member of a cycle, and those that need one", async () => {
    const { events, entry } = world();
    const manager = await load([
      entry("a", ["b"]),
      entry("b", ["c"]),
      entry("c", ["a"]),
      entry("d", ["a"]),
      entry("e"),
    ]);
    expect(events).toEqual(["start e"]);
    expect(messageFor(manager, "c")).toMatch(
      /needs "a", which needs "b", which needs "c", which makes a cycle/,
    );
    expect(messageFor(manager, "d")).toMatch(/makes a cycle/);
  });

  test("keeps the message short at the end of a long chain", async () => {
    const inits = Array.from({ length: 5_000 }, (_, n) => ({
      name: `p${n}`,
      needs: [`p${n + 1}`],
      value: {},
    }));
    expect(messageFor(await load(inits), "p0")).toMatch(
      /^.{0,200}"p5", which needs others, .{0,200}"p5000", which is absent/,
    );
  });
});

describe("a name that several offer", () => {
  const { entry } = world();
  const db = (from: string, priority: number) => ({
    name: "db",
    priority,
    package: { name: from },
    value: { from },
  });

  test("stands for what the resolver picks, which is asked once", async () => {
    let asked = 0;
    const conflictResolver = (...args: [any, any, any]) => (asked++, highestPriority(...args));
    const manager = await load([entry("api", ["db"]), db("x", 5), db("y", 1)], {
      conflictResolver,
    });
    expect([manager.get("api").obj.needs.db.from, asked]).toEqual(["x", 1]);
  });

  test("is never a loser that gets disposed", async () => {
    const manager = await NamedExtensionManager.load<any>({
      ...listing([db("x", 0), entry("api", ["x"]), db("y", 0)]),
      names: ["api", "db"],
      nameOrder: true,
      invokeOnLoad: true,
    });
    expect(manager.get("api").obj.needs.db).toBe(manager.get("db").obj);
  });

  test("lets a hook need another package's", async () => {
    const hook = (from: string, needs: string[] = []) => ({
      name: "run",
      needs,
      package: { name: from },
      value: () => from,
    });
    const hooks = await HookManager.load({
      ...listing([hook("b", ["a"]), hook("a"), hook("c", ["gone"])]),
      name: "run",
    });
    expect(hooks.call()).toEqual(["a", "b"]);
  });
});

test("plugins() and loadBest give a plugin what it needs, and leave that running", async () => {
  const { events, entry } = world();
  const inits = [entry("api", ["db"], { via: ["app"] }), entry("db"), entry("spare")];
  for await (const found of plugins<any>(NS, { ...listing(inits), invokeOnLoad: true }))
    if (found.needs.db) break;
  expect(events.splice(0)).toEqual(["start db", "start api"]);

  abstract class Base {}
  contract({ namespace: NS, methods: [] })(Base);
  const best: any = await loadBest(Base, { ...listing(inits), invokeOnLoad: true });
  expect([best.needs.db.name, events.filter((event) => event.startsWith("stop"))]).toEqual([
    "db",
    ["stop spare"],
  ]);
});

describe("a reload", () => {
  test("restarts the dependants of a plugin that restarts, and no others", async () => {
    const { events, entry } = world();
    const config = { db: 1 };
    const manager = await load(
      [entry("web", ["api"]), entry("api", ["db"]), entry("db"), entry("other")],
      { config },
    );
    events.length = 0;
    config.db = 2;
    await manager.reload();
    expect(events).toEqual([
      "start db",
      "start api",
      "start web",
      "stop web",
      "stop api",
      "stop db",
    ]);
    expect(manager.get("api").obj.needs.db).toBe(manager.get("db").obj);
  });

  test("does not lose a dependant that cannot run twice", async () => {
    let isLocked = false;
    const api = () => {
      if (isLocked) throw new Error("locked");
      isLocked = true;
      return { dispose: () => (isLocked = false) };
    };
    const config = { db: 1 };
    const manager = await load([{ name: "api", needs: ["db"], value: api }, world().entry("db")], {
      config,
    });
    config.db = 2;
    await manager.reload();
    expect([manager.names(), manager.problems, isLocked]).toEqual([["db", "api"], [], true]);
  });

  test("stops a dependant when its need goes, and starts it when that is back", async () => {
    const { events, entry } = world();
    const inits = [entry("api", ["db"]), entry("db")];
    const manager = await load(inits);
    const db = inits.pop()!;
    await manager.reload();
    inits.push(db);
    await manager.reload();
    expect(events.slice(2)).toEqual(["stop api", "stop db", "start db", "start api"]);
  });

  test("leaves each plugin with the running instances of its needs, whatever changes", async () => {
    const NAMES = ["a", "b", "c", "d", "e"];
    const spec = fc.record({ isObject: fc.boolean(), needs: fc.subarray(NAMES, { maxLength: 2 }) });
    const change = fc.tuple(fc.constantFrom(...NAMES), fc.constantFrom("toggle", "bad", 1, 2, 3));
    const run = async (specs, rounds) => {
      const live = new Map<object, object[]>();
      const faults: string[] = [];
      const methods = {
        init({ needs, config }) {
          if (live.has(this)) faults.push("started twice");
          if (Object.values<object>(needs).some((need) => !live.has(need)))
            faults.push("started too early");
          if (config === "bad") throw new Error("bad");
          live.set(Object.assign(this, { needs, config }), Object.values(needs));
        },
        dispose() {
          if (live.delete(this) && [...live.values()].flat().includes(this))
            faults.push("stopped too early");
        },
      };
      const all = specs.map(({ isObject, needs }, index) => ({
        name: NAMES[index],
        needs: needs.filter((name) => name > NAMES[index]),
        value: isObject ? { ...methods } : () => ({ ...methods }),
      }));
      const inits = [...all];
      const config = {};
      const manager = await load(inits, { config, logger: recorder() });
      for (const changes of rounds) {
        for (const [name, value] of changes) {
          const init = all[NAMES.indexOf(name)];
          if (value !== "toggle") config[name] = value;
          else if (inits.includes(init)) inits.splice(inits.indexOf(init), 1);
          else inits.push(init);
        }
        const before = manager.names();
        await manager.reload();
        const runs = (name): boolean =>
          inits.some((init) => init.name === name && init.needs.every(runs)) &&
          (config[name] !== "bad" || before.includes(name));
        expect(manager.names().toSorted()).toEqual(NAMES.filter(runs));
        expect(live.size).toBe(manager.extensions.length);
        for (const { name, obj, entryPoint } of manager) {
          expect(live.has(obj)).toBe(true);
          if (config[name] !== "bad") expect(obj.config).toBe(config[name]);
          for (const need of entryPoint.needs!) expect(obj.needs[need]).toBe(manager.get(need).obj);
        }
      }
      await manager.dispose();
      expect([live.size, faults]).toEqual([0, []]);
    };
    await fc.assert(
      fc.asyncProperty(
        fc.array(spec, { minLength: 5, maxLength: 5 }),
        fc.array(fc.array(change, { maxLength: 3 }), { maxLength: 5 }),
        run,
      ),
      { seed: 13, numRuns: 400 },
    );
  });
});
