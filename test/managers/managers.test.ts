import {
  DispatchExtensionManager,
  DriverManager,
  EnabledExtensionManager,
  errorOnConflict,
  ExtensionManager,
  LongshoreError,
  MultipleMatchesError,
  NameDispatchExtensionManager,
  NamedExtensionManager,
  NoMatchesError,
  NoUniqueMatchError,
  preferExternal,
  UsageError,
} from "longshore";
import { describe, expect, test, vi } from "vitest";
import { failure, recorder, serving, thrower } from "../support/observe.js";
import { app, NS, offering, plugin } from "../support/tree.js";

test("a manager lists what it holds", async () => {
  const manager = await ExtensionManager.load(serving({ alpha: 1, beta: 2 }));
  const [alpha, beta] = manager.extensions;
  expect([manager.namespace, manager.names(), [...manager]]).toEqual([
    NS,
    ["alpha", "beta"],
    [alpha, beta],
  ]);
  expect(manager.entries()).toEqual([
    ["alpha", alpha],
    ["beta", beta],
  ]);
  expect([
    manager.has("alpha"),
    manager.has("toString"),
    manager.get("beta").plugin,
    beta!.obj,
  ]).toEqual([true, false, 2, undefined]);
  expect(() => manager.get("aplha")).toThrow('Did you mean "alpha"?');
});

describe("a driver", () => {
  test("that is mistyped gets the nearest name, the offer and the roots", async () => {
    const root = app({
      core: offering("jsonl"),
      lite: { ...offering("sqlite"), version: "1.2.0" },
    });
    const error = await failure(DriverManager.load({ root, namespace: NS, name: "sqllite" }));
    for (const type of [NoMatchesError, NoUniqueMatchError, LongshoreError])
      expect(error).toBeInstanceOf(type);
    expect([error.name, error.code]).toEqual(["NoMatchesError", "LONGSHORE_NO_MATCHES"]);
    expect(error.message).toBe(
      `No "${NS}" driver is named "sqllite". Did you mean "sqlite"?\nAvailable: jsonl (core 1.0.0), sqlite (lite 1.2.0)\nSearched the dependencies of app.`,
    );
  });

  test("that several offer is refused before any import", async () => {
    const bomb = plugin("x", "throw new Error('imported');");
    const error = await failure(
      DriverManager.load({ root: app({ a: bomb, b: bomb }), namespace: NS, name: "x" }),
    );
    expect(error).toBeInstanceOf(MultipleMatchesError);
    expect(error.message).toContain("a 1.0.0, b 1.0.0");
  });

  test("that is built for several platforms is no conflict", async () => {
    const builtFor = (os) => plugin("x", `export default "${os}";`, {}, { os: [os] });
    const root = app({ a: builtFor("none"), b: builtFor(process.platform) });
    expect((await DriverManager.load({ root, namespace: NS, name: "x" })).driver).toBe(
      process.platform,
    );
  });

  test("whose declaration is broken rejects with that", async () => {
    const root = app({ a: { entryPoints: { [NS]: { x: "../out.js" } } } });
    expect((await failure(DriverManager.load({ root, namespace: NS, name: "x" }))).code).toBe(
      "LONGSHORE_MANIFEST",
    );
  });

  test("passes its errors to the caller", async () => {
    const error = new Error("no");
    const manager = await DriverManager.load<any>({
      ...serving({ x: { run: thrower(error) } }),
      name: "x",
      invokeOnLoad: true,
    });
    expect(manager.call(({ name }, suffix) => name + suffix, "!")).toBe("x!");
    expect(() => manager.call(({ obj }) => obj.run())).toThrow(error);
    expect(() => manager.mapMethod("run")).toThrow(error);
  });
});

describe("conflicts", () => {
  const from = (who) => ({ entryPoints: { [NS]: { x: { data: who } } } });
  const options = (packages, own = {}) => ({
    root: app(packages, own),
    namespace: NS,
    logger: recorder(),
  });

  test("by default all are called, and the name stands for the last, with one warning", async () => {
    const given = options({ a: from("a"), b: from("b") });
    const manager = await ExtensionManager.load(given);
    expect([manager.map(({ plugin }) => plugin), manager.get("x").plugin]).toEqual([
      ["a", "b"],
      "b",
    ]);
    expect(given.logger.warnings).toEqual([
      expect.stringContaining("stands for the one from b 1.0.0"),
    ]);
  });

  test("errorOnConflict rejects the load", async () => {
    await expect(
      ExtensionManager.load({
        ...options({ a: from("a"), b: from("b") }),
        conflictResolver: errorOnConflict,
      }),
    ).rejects.toThrow(MultipleMatchesError);
  });

  test("preferExternal lets one package replace the host's own, but does not choose among two", async () => {
    const load = (packages) =>
      DriverManager.load({
        ...options(packages, from("own")),
        name: "x",
        conflictResolver: preferExternal,
      });
    expect((await load({ a: from("a") })).driver).toBe("a");
    await expect(load({ a: from("a"), b: from("b") })).rejects.toThrow(MultipleMatchesError);
  });

  test("a resolver must pick one of them", async () => {
    const conflictResolver: any = () => undefined;
    await expect(
      ExtensionManager.load({ ...options({ a: from("a"), b: from("b") }), conflictResolver }),
    ).rejects.toThrow(/must return one of/);
  });
});

test("missing names warn with the reason, unless onMissing takes them", async () => {
  const options = { ...serving({ alpha: 1 }), names: ["alpah", "alpha"] };
  const onMissing = vi.fn();
  await NamedExtensionManager.load({ ...options, onMissing });
  expect([onMissing.mock.calls, options.logger.warnings]).toEqual([[[["alpah"]]], []]);
  expect((await NamedExtensionManager.load(options)).missingNames).toEqual(["alpah"]);
  expect(options.logger.warnings).toEqual([expect.stringContaining('Did you mean "alpha"?')]);
  await expect(NamedExtensionManager.load({ ...options, onMissing: thrower("stop") })).rejects.toBe(
    "stop",
  );
});

test("a check may be async, and one that throws costs only that plugin", async () => {
  const check = async ({ obj }) => obj.ok();
  const values = {
    yes: { ok: () => true },
    no: { ok: () => false },
    bad: { ok: thrower(new Error("no")) },
  };
  const manager = await EnabledExtensionManager.load<any>({
    ...serving(values),
    invokeOnLoad: true,
    check,
  });
  expect([
    manager.names(),
    manager.skipped[0]!.entryPoint.name,
    manager.problems[0]!.entryPoint!.name,
  ]).toEqual([["yes"], "no", "bad"]);
});

describe("every way of calling takes the leading selector", () => {
  const values = {
    a: { add: (n) => `a${n}` },
    b: { add: (n) => `b${n}` },
    c: { add: (n) => `c${n}` },
  };
  const fn = ({ name }, n) => name + n;

  test.for<[string, any, unknown, string[]]>([
    [
      "a filter",
      DispatchExtensionManager,
      ({ name }, n = 1) => n === 1 && name !== "b",
      ["a1", "c1"],
    ],
    ["names", NameDispatchExtensionManager, ["c", "absent", "a"], ["c1", "a1"]],
  ])("%s", async ([, Manager, selector, expected]) => {
    const manager = await Manager.load(serving(values));
    const results = [
      manager.map(selector, fn, 1),
      await manager.mapAsync(selector, fn, 1),
      manager.mapMethod(selector, "add", 1),
      await manager.mapMethodAsync(selector, "add", 1),
      manager.bind(selector, "add")(1),
      (await manager.settle(selector, (extension) => fn(extension, 1))).map(({ value }) => value),
    ];
    expect(results).toEqual(results.map(() => expected));
    expect(manager.bind(selector, "add", { collect: false })(1)).toBeUndefined();
    expect(() => manager.mapMethod("a", "add")).toThrow(UsageError);
  });
});

test.for<[any, object, RegExp]>([
  [ExtensionManager, { invokeArgs: "x" }, /`invokeArgs` must be a list/],
  [ExtensionManager, { loadTimeout: 0 }, /`loadTimeout`/],
  [ExtensionManager, { enforce: "strict" }, /`enforce`/],
  [ExtensionManager, { container: {} }, /a tsyringe container/],
  [DriverManager, {}, /`name` must be a string that is not empty, but it is undefined/],
  [NamedExtensionManager, { names: "a" }, /`names` must be a list/],
  [EnabledExtensionManager, {}, /`check` must be a function/],
])("a bad option rejects the load: case %#", async ([Manager, options, message]) => {
  await expect(Manager.load({ ...serving({}), ...options })).rejects.toThrow(message);
});
