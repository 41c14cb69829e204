import {
  contract,
  ContractViolationError,
  DriverManager,
  ExtensionManager,
  IncompatiblePluginError,
  loadAll,
  loadBest,
  MultipleMatchesError,
  NoMatchesError,
  plugins,
  entryPoints,
} from "longshore";
import { describe, expect, test } from "vitest";
import { failure, listing, recorder, serving } from "../support/observe.js";
import { app, NS, pkg, plugin } from "../support/tree.js";

function defineStore(version = "1.2.0") {
  abstract class Store {
    abstract get(): string;
    put(): void {
      throw new Error("a stub");
    }
    helper() {}
  }
  return contract({ namespace: NS, version, methods: ["get", "put"] })(Store);
}
const Store = defineStore();
const members = { get: () => "", put() {} };
const subclassOf = (Base) =>
  class extends Base {
    get() {}
    put() {}
  };
const Good = subclassOf(Store);
const loadOne = (value, options = {}) =>
  DriverManager.load({ ...serving({ p: value }), contract: Store, name: "p", ...options });

describe("structural enforcement", () => {
  test("passes a subclass, a stranger and a plain object", async () => {
    const values = { Good, Stranger: subclassOf(Object), members };
    for (const invokeOnLoad of [true, false]) {
      const manager = await ExtensionManager.load({
        ...serving(values),
        namespace: undefined,
        contract: Store,
        invokeOnLoad,
      });
      expect(manager.names()).toEqual(Object.keys(values));
    }
  });

  test("lists every absent member, and an inherited stub is absent", async () => {
    const root = app({ bad: plugin("p", "export default class extends globalThis.Store {}") });
    Object.assign(globalThis, { Store });
    const error = await failure(
      DriverManager.load({ root, contract: Store, name: "p", invokeOnLoad: true }),
    );
    expect(error).toBeInstanceOf(ContractViolationError);
    expect(error).toMatchObject({ code: "LONGSHORE_CONTRACT", missing: ["get", "put"] });
    expect(error.message).toContain("(bad 1.0.0) does not implement Store: it lacks get(), put().");
  });

  test("a member that comes from a class in between counts", async () => {
    expect((await loadOne(class extends Good {})).names()).toEqual(["p"]);
  });

  test("class fields count only on an instance", async () => {
    class Fields {
      get = members.get;
      put = members.put;
    }
    expect((await loadOne(Fields, { invokeOnLoad: true })).driver).toBeInstanceOf(Fields);
    expect((await failure(loadOne(Fields))).message).toContain("only with `invokeOnLoad`");
  });

  test("a host that has invokeOnLoad is not told to set it", async () => {
    const error = await failure(loadOne(() => () => {}, { invokeOnLoad: true }));
    expect(error.message).toMatch(/lacks get\(\), put\(\)\. .* update the plugin\.$/);
  });

  test.for([null, 7, { get: 1, put: undefined }, () => undefined])("refuses %s", async (value) => {
    expect((await failure(loadOne(value, { invokeOnLoad: true }))).missing).toEqual(["get", "put"]);
  });

  test("a contract inherits its parent's members, and getters are not run", async () => {
    abstract class Sized extends Store {
      abstract size: number;
    }
    contract({ namespace: NS, properties: ["size"] })(Sized);
    expect((await failure(loadOne({}, { contract: Sized }))).missing).toEqual([
      "get",
      "put",
      "size",
    ]);
    class WithGetter extends Good {
      get size() {
        throw new Error("not ready");
      }
    }
    expect((await loadOne(WithGetter, { contract: Sized })).driver).toBe(WithGetter);
  });
});

describe("other levels", () => {
  test('"subclass" wants descent, from the contract or a compatible copy', async () => {
    const values = {
      Good,
      older: subclassOf(defineStore("1.0.0")),
      major: subclassOf(defineStore("2.0.0")),
      members,
    };
    const manager = await ExtensionManager.load({
      ...serving(values),
      contract: Store,
      enforce: "subclass",
    });
    expect(manager.names()).toEqual(["Good", "older"]);
    expect(manager.problems[0]!.error.message).toContain("does not extend Store 1.2.0");
  });

  test('"off" wants nothing', async () => {
    expect((await loadOne(7, { enforce: "off" })).driver).toBe(7);
  });
});

test("misuse is refused", async () => {
  expect(() => contract({ namespace: "a b" })).toThrow(/`namespace` must be a dotted name/);
  expect(() => contract({ namespace: NS, version: "1" })).toThrow(/`version` must be a version/);
  expect((await failure(ExtensionManager.load({ contract: class Plain {} }))).message).toMatch(
    /Plain.* is not a contract/,
  );
  expect((await failure(ExtensionManager.load({}))).message).toMatch(
    /give `namespace`, `contract` or both/,
  );
});

describe("versions are checked before the import", () => {
  const SOURCE = "globalThis.importedByVersionTest = true; export default { get() {}, put() {} };";
  async function load(entry, manifest = {}) {
    const root = app(
      { p: plugin("p", SOURCE, entry, manifest) },
      { version: "3.0.0" },
      {
        ...pkg("node_modules/lib", { version: "1.0.0" }),
        ...pkg("node_modules/p/node_modules/lib", {
          version: "2.0.0-rc.1",
          abi: { n: 7 },
          exports: {},
        }),
      },
    );
    Object.assign(globalThis, { importedByVersionTest: false });
    const manager = await ExtensionManager.load({ root, contract: Store, logger: recorder() });
    return { manager, root, imported: (globalThis as any).importedByVersionTest };
  }
  const extra = { target: "./index.js [lib]" };

  test.for<[object, object?]>([
    [{ apiVersion: "^1.1.0" }],
    [{ requires: { lib: ">=1", app: "^3" } }],
    [{ requires: { lib: { version: ">1.0.0", fields: { abi: { n: 7 } } } } }],
    [extra, { peerDependencies: { lib: ">=2.0.0-0" } }],
    [extra, { optionalDependencies: { lib: "workspace:*" } }],
    [{}, { os: [process.platform], cpu: ["!none"] }],
  ])("%j passes", async ([entry, manifest]) => {
    expect((await load(entry, manifest)).manager.names()).toEqual(["p"]);
  });

  test.for<[object, RegExp, object?]>([
    [
      { apiVersion: "^2.0.0" },
      /written for API \^2.0.0, but the host's contract is 1.2.0. Install/,
    ],
    [{ apiVersion: "new" }, /"new", which is not a semver range/],
    [{ requires: { lib: "^1" } }, /requires lib \^1, but 2.0.0-rc.1 is installed/],
    [{ requires: { gone: "^1" } }, /not installed. Install it: npm install "gone@\^1"/],
    [
      { requires: { lib: { fields: { abi: 8 } } } },
      /"abi" equal to 8, but the installed one has \{ n: 7 \}/,
    ],
    [
      { target: "./index.js [pg]" },
      /needs the extra pg \^8, which is not installed/,
      { peerDependencies: { pg: "^8" } },
    ],
    [extra, /needs the extra lib \^3, but 2.0.0-rc.1/, { peerDependencies: { lib: "^3" } }],
  ])("%j is incompatible", async ([entry, message, manifest]) => {
    const { manager, imported } = await load(entry, manifest);
    expect(imported).toBe(false);
    expect(manager.problems[0]!.error).toBeInstanceOf(IncompatiblePluginError);
    expect(manager.problems[0]!.error.message).toMatch(message);
  });

  test("an entry point's own load() checks `requires` too", async () => {
    const { root } = await load({ requires: { gone: "*" } });
    await expect(entryPoints({ root })[0]!.load()).rejects.toThrow(IncompatiblePluginError);
  });

  test.for([{ os: [`!${process.platform}`] }, { cpu: ["none"] }])(
    "%j is skipped",
    async (manifest) => {
      const { manager, imported } = await load({}, manifest);
      expect([imported, manager.problems]).toEqual([false, []]);
      expect(manager.skipped[0]!.reason).toContain("this machine is");
    },
  );
});

describe("loading by contract", () => {
  test("loadAll gives the conforming classes, or instances", async () => {
    const options = serving({ Good, bad: {} });
    expect(await loadAll(Store, options)).toEqual([Good]);
    expect(await loadAll(Store, { ...options, invokeOnLoad: true })).toEqual([expect.any(Good)]);
  });

  describe("loadBest", () => {
    const store = (name) =>
      plugin(
        name,
        `export default class { get() { return "${name}"; } put() {} dispose() { globalThis.dropped.push("${name}"); } }`,
      );
    const core = store("default");
    Object.assign(core.entryPoints, { "longshore.contracts": { [NS]: "./contract.js" } });
    const best = (packages, own = {}) => {
      Object.assign(globalThis, { dropped: [] });
      return loadBest(Store, { root: app(packages, own), invokeOnLoad: true });
    };

    test("takes the only one", async () => {
      expect((await best({ core })).get()).toBe("default");
    });

    test("prefers one from outside the root and the publisher, and disposes the others", async () => {
      expect((await best({ core, better: store("better") }, store("own"))).get()).toBe("better");
      expect((globalThis as any).dropped).toEqual(["default", "own"]);
    });

    test("does not guess", async () => {
      await expect(best({ a: store("a"), b: store("b") })).rejects.toThrow(MultipleMatchesError);
      await expect(best({ core }, store("own"))).rejects.toThrow(MultipleMatchesError);
      await expect(best({})).rejects.toThrow(NoMatchesError);
    });
  });

  test("plugins imports one at a time, and passes over in silence what fits no contract", async () => {
    abstract class Runner {
      abstract run(): void;
    }
    contract({ namespace: NS, methods: ["run"] })(Runner);
    const imported: string[] = [];
    const values = {
      misfit: {},
      store: { ...members, then() {} },
      runner: { run() {} },
      late: members,
    };
    const options = listing(
      Object.entries(values).map(([name, value]) => ({
        name,
        load: () => (imported.push(name), value),
      })),
    );
    const seen: unknown[] = [];
    for await (const found of plugins([Store, Runner], options)) if (seen.push(found) === 2) break;
    expect(seen).toEqual([values.store, values.runner]);
    expect([imported, options.logger.errors]).toEqual([["misfit", "store", "runner"], []]);
  });

  test("plugins takes a namespace, and invokes on request", async () => {
    const seen: unknown[] = [];
    for await (const found of plugins(NS, {
      ...serving({ a: (n) => n + 1 }),
      invokeOnLoad: true,
      invokeArgs: [1],
    }))
      seen.push(found);
    expect(seen).toEqual([2]);
  });
});
