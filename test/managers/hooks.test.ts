import { HookManager } from "longshore";
import { describe, expect, test, vi } from "vitest";
import { listing, sleep, thrower, unhandledDuring } from "../support/observe.js";
import { app, NS, plugin } from "../support/tree.js";

const error = new Error("planned");
const wrapper = (value) => ({ value, wrapper: true });

async function load(hooks: unknown[], more = {}) {
  const options = listing(
    hooks.map((hook) => (typeof hook === "function" ? { value: hook } : (hook as object))),
  );
  return {
    hook: await HookManager.load<any>({ ...options, name: "p", ...more }),
    log: options.logger,
  };
}

describe.for(["", "Async"])("strategies%s", (suffix) => {
  const run = (hook, strategy, ...args) => hook[strategy + suffix](...args);

  test("call gives all, first stops at a result, and waterfall passes the value on", async () => {
    const last = vi.fn((n, step) => n * step);
    const { hook, log } = await load([() => undefined, thrower(error), (n) => n - 1, last]);
    expect([await run(hook, "first", 1, 10), last.mock.calls]).toEqual([0, []]);
    expect(await run(hook, "call", 3, 10)).toEqual([undefined, 2, 30]);
    expect(await run(hook, "waterfall", 3, 10)).toBe(20);
    expect(log.errors).toHaveLength(3);
  });

  test("no hooks is no error and no warning", async () => {
    const { hook, log } = await load([]);
    expect([
      await run(hook, "call"),
      await run(hook, "first"),
      await run(hook, "waterfall", 7),
    ]).toEqual([[], undefined, 7]);
    expect([hook.get("p"), hook.missingNames, log.warnings]).toEqual([[], ["p"], []]);
  });

  test("errors propagate on request, and a wrapper may catch them", async () => {
    const { hook } = await load([thrower(error)], { propagateMapErrors: true });
    await expect(async () => run(hook, "waterfall", 1)).rejects.toBe(error);
    const rescue = (next) => {
      try {
        return next().catch(() => "caught");
      } catch {
        return "caught";
      }
    };
    expect(
      await run(
        (await load([wrapper(rescue), thrower(error)], { propagateMapErrors: true })).hook,
        "first",
      ),
    ).toBe("caught");
  });

  test("wrappers nest around all other hooks, and may change the arguments", async () => {
    const { hook } = await load([
      (text) => `${text} a`,
      wrapper((next, text) => next(`${text} outer`)),
      wrapper((next) => next()),
      wrapper((next, text) => next(`${text} inner`)),
      (text) => `${text} b`,
    ]);
    expect(await run(hook, "waterfall", "in")).toBe("in outer inner a b");
  });

  test("a wrapper may answer by itself", async () => {
    expect(await run((await load([wrapper(() => "cached"), thrower(error)])).hook, "first")).toBe(
      "cached",
    );
  });

  test.for([thrower(error), (next) => (next(), thrower(error)())])(
    "a wrapper that fails is left out, and the rest run once: case %#",
    async (bad) => {
      const inner = vi.fn(() => 1);
      const { hook, log } = await load([wrapper(bad), inner]);
      expect([await run(hook, "call"), inner.mock.calls.length, log.errors.length]).toEqual([
        [1],
        1,
        1,
      ]);
    },
  );
});

test("async strategies look at what a promise resolves to", async () => {
  const { hook } = await load([
    wrapper(async (next) => (await next()) * 10),
    async () => undefined,
    () => Promise.reject(error),
    (n) => sleep(1).then(() => n + 1),
  ]);
  const unhandled = await unhandledDuring(async () =>
    expect([await hook.firstAsync(1), await hook.waterfallAsync(2)]).toEqual([20, 30]),
  );
  expect(unhandled).toEqual([]);
});

test("hooks come from every package, in order, and what is no function costs only itself", async () => {
  const root = app({
    a: plugin("p", "export default () => 'a';"),
    b: plugin("p", "export default () => 'b';", { priority: 1 }),
    c: plugin("p", "export default {};"),
    d: plugin("other", "throw new Error('imported');"),
  });
  const { logger } = listing([]);
  const hook = await HookManager.load<() => string>({ root, namespace: NS, name: "p", logger });
  expect([hook.call(), hook.get("p").length, hook.problems, logger.warnings]).toEqual([
    ["b", "a"],
    3,
    [],
    [],
  ]);
  expect(logger.errors).toEqual([expect.stringContaining("(c 1.0.0) is {}, not a function")]);
});

test("with invokeOnLoad a hook is made by a factory", async () => {
  expect(
    (
      await load([(step) => (n) => n + step], { invokeOnLoad: true, invokeArgs: [5] })
    ).hook.waterfall(1),
  ).toBe(6);
});
