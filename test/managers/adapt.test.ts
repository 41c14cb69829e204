import { ExtensionManager, StaticSource } from "longshore";
import { describe, expect, test, vi } from "vitest";
import { listing, recorder, thrower } from "../support/observe.js";
import { NS } from "../support/tree.js";

const load = (plugins, more = {}) =>
  ExtensionManager.load<any>({
    namespace: NS,
    invokeOnLoad: true,
    sources: [new StaticSource({ [NS]: plugins })],
    logger: recorder(),
    ...more,
  });

/** Reads a hook as Rollup does. */
function adapt({ obj }, hook) {
  const { handler = obj[hook], order } = obj[hook] ?? {};
  return handler && { run: handler, priority: { pre: 1, post: -1 }[order] };
}

describe("adapt", () => {
  test("orders each hook by itself, passes over plugins, and keeps `this`", async () => {
    const named = (id, order) => ({
      id,
      one: {
        order,
        handler() {
          return (this as any).id;
        },
      },
    });
    const manager = await load({
      a: { ...named("a", "post"), two: () => "a" },
      b: named("b", undefined),
      c: { ...named("c", "pre"), two: { order: "post", handler: () => "c" } },
      d: {
        id: "d",
        one() {
          return this.id;
        },
      },
    });
    const hooks = manager.hooks({ one: "call", two: "callAsync" }, { adapt });
    expect([hooks.one(), await hooks.two()]).toEqual([
      ["c", "b", "d", "a"],
      ["a", "c"],
    ]);
  });

  test("runs once for each plugin and hook at each load, historic repeats included", async () => {
    const said: string[] = [];
    const plugin = (name, order?) => ({
      name,
      value: { setUp: { order, handler: (x) => said.push(name + x) } },
    });
    const entries = [plugin("a")];
    const manager = await ExtensionManager.load({ ...listing(entries), invokeOnLoad: true });
    const spy = vi.fn(adapt);
    const hooks = manager.hooks({ setUp: "historic", other: "first" }, { adapt: spy });
    hooks.setUp(1);
    hooks.other();
    expect(spy).toHaveBeenCalledTimes(2);
    entries.push(plugin("b"), plugin("c", "pre"));
    await manager.reload();
    hooks.setUp(2);
    expect([said.join(), spy.mock.calls.length]).toEqual(["a1,c1,b1,c2,a2,b2", 8]);
  });

  test.for([
    [thrower(new Error("bad hook")), /bad hook/],
    [() => ({ handler() {} }), /`adapt` returned an object/],
    [async () => () => 1, /`adapt` returned a Promise/],
    [() => ({ run() {}, priority: "pre" }), /a function and a number/],
  ] as const)(
    "that fails for one plugin costs only that plugin's calls",
    async ([bad, message]) => {
      const onCallFailure = vi.fn();
      const manager = await load({ a: {}, b: {} }, { onCallFailure });
      const hooks = manager.hooks(
        { go: "call" },
        { adapt: ({ name }) => (name === "a" ? (bad() as never) : () => name) },
      );
      expect(hooks.go()).toEqual(["b"]);
      const [[{ name }, error, method]] = onCallFailure.mock.calls as any;
      expect([name, error.message, method]).toEqual(["a", expect.stringMatching(message), "go"]);
    },
  );

  test("must be a function", async () => {
    const manager = await load({});
    expect(() => manager.hooks({ go: "call" }, { adapt: 1 as never })).toThrow(
      /`adapt` must be a function/,
    );
  });
});

test("with `callInit: false`, `init` is an ordinary hook, at a reload too", async () => {
  const init = vi.fn();
  const logger = recorder();
  const config = { a: 1 };
  const manager = await load({ a: () => ({ init }) }, { callInit: false, logger, config });
  config.a = 2;
  await manager.reload();
  manager.hooks({ init: "call" }).init("the host's own");
  expect([init.mock.calls, logger.warnings]).toEqual([[["the host's own"]], []]);
});
