import * as longshore from "longshore";
import {
  contract,
  ContractViolationError,
  DriverManager,
  entryPoints,
  ExtensionManager,
  PluginLoadError,
} from "longshore";
import { assertConforms, fakeExtension, withPlugins } from "longshore/testing";
import { describe, expect, test } from "vitest";
import { recorder, sleep, thrower } from "../support/observe.js";
import { node } from "../support/process.js";
import { app, NS, offering } from "../support/tree.js";

abstract class Greeter {
  abstract greet(): string;
}
contract({ namespace: NS, methods: ["greet"] })(Greeter);
const fake = (name, options = {}) => fakeExtension(name, { greet: () => name }, options);

describe("makeTestInstance", () => {
  test.for<[string, unknown[]]>([
    ["ExtensionManager", []],
    ["EnabledExtensionManager", []],
    ["NamedExtensionManager", []],
    ["HookManager", []],
    ["DispatchExtensionManager", [() => true]],
    ["NameDispatchExtensionManager", [["a", "b"]]],
  ])("%s", async ([name, leading]) => {
    const manager = { ...longshore }[name].makeTestInstance([fake("a"), fake("b")]);
    expect([manager.namespace, manager.mapMethod(...leading, "greet")]).toEqual([
      "TESTING",
      ["a", "b"],
    ]);
    expect(await manager.reload()).toEqual({ added: [], removed: [], needsRestart: [] });
  });

  test("DriverManager takes one, and the options count", () => {
    const manager = DriverManager.makeTestInstance(fake("a"), { namespace: NS });
    expect([manager.namespace, manager.driver.greet()]).toEqual([NS, "a"]);
    const strict = ExtensionManager.makeTestInstance([fake("a")], { propagateMapErrors: true });
    expect(() => strict.map(thrower(new Error("planned")))).toThrow("planned");
  });

  test("refuses bare plugins", () => {
    expect(() => ExtensionManager.makeTestInstance([{ greet() {} }] as any)).toThrow(
      /fakeExtension/,
    );
  });
});

describe("withPlugins", () => {
  const root = app({ real: offering("real"), broken: { entryPoints: 7 } });
  const names = () =>
    entryPoints({ root, namespace: NS, logger: recorder() }).map(({ name }) => name);
  const load = () =>
    ExtensionManager.load({ root, contract: Greeter, invokeOnLoad: true, logger: recorder() });

  test("hides installed plugins and their problems, and still enforces the contract", async () => {
    const manager = await withPlugins(
      {
        [NS]: {
          Good: class {
            greet = () => "hi";
          },
          bad: {},
        },
      },
      load,
    );
    expect([manager.mapMethod("greet"), manager.problems.map(({ error }) => error.code)]).toEqual([
      ["hi"],
      ["LONGSHORE_CONTRACT"],
    ]);
    await manager.reload();
    expect(manager.names()).toEqual(["Good"]);
  });

  test("takes fake extensions and fake problems", async () => {
    const problem = { error: new PluginLoadError("planned") };
    const manager = await withPlugins(
      [fake("anywhere"), fake("elsewhere", { namespace: "other" }), problem],
      load,
    );
    expect([manager.mapMethod("greet"), manager.problems]).toEqual([["anywhere"], [problem]]);
  });

  test("restores discovery after a throw, and nests", async () => {
    expect(() => withPlugins([], thrower(new Error("planned")))).toThrow("planned");
    await expect(withPlugins([], () => Promise.reject(new Error("planned")))).rejects.toThrow(
      "planned",
    );
    expect(
      withPlugins([fake("outer")], () => [withPlugins([fake("inner")], names), names()]),
    ).toEqual([["inner"], ["outer"]]);
    expect(names()).toEqual(["real"]);
  });

  test("keeps concurrent tests apart", async () => {
    const later = (ms) => () => sleep(ms).then(names);
    expect(
      await Promise.all([
        withPlugins([fake("a")], later(10)),
        withPlugins([fake("b")], later(1)),
        later(5)(),
      ]),
    ).toEqual([["a"], ["b"], ["real"]]);
  });

  test("works under Node's own runner, from CommonJS", async () => {
    const source = `const { withPlugins } = require("longshore/testing");
      require("node:test")("fakes", () => withPlugins({ a: { b: 1 } }, async () => {
        require("node:assert").equal((await import("longshore")).entryPoints()[0].name, "b");
      }));`;
    const { code, stdout } = await node(["--test", "a.test.cjs"], {
      cwd: app({}, {}, { "a.test.cjs": source }),
    });
    expect([code, stdout]).toEqual([0, expect.stringContaining("pass 1")]);
  });
});

test("assertConforms checks a class or an instance", () => {
  class Field {
    greet = () => "";
  }
  expect(() => assertConforms(new Field(), Greeter)).not.toThrow();
  expect(() => assertConforms(Field, Greeter)).toThrow(
    "Field does not implement Greeter: it lacks greet().",
  );
  expect(() => assertConforms(Field, Greeter)).toThrow(/only if you pass an instance\.$/);
  expect(() => assertConforms(new Field(), Greeter, { enforce: "subclass" })).toThrow(
    ContractViolationError,
  );
});
