import fc from "fast-check";
import {
  contract,
  ContractViolationError,
  DispatchExtensionManager,
  ExtensionManager,
  HookManager,
  NameDispatchExtensionManager,
  UsageError,
} from "longshore";
import { assertConforms } from "longshore/testing";
import { describe, expect, test } from "vitest";
import {
  failure,
  listing,
  never,
  serving,
  sleep,
  thrower,
  unhandledDuring,
} from "../support/observe.js";
import { NS } from "../support/tree.js";

const Site: any = contract({
  namespace: NS,
  methods: [],
  optional: ["resolve", "transform", "finish"],
} as any)(class Site {});

async function load(values, more = {}, Manager: any = ExtensionManager) {
  const options = serving(values);
  const manager = await Manager.load({ ...options, contract: Site, invokeOnLoad: true, ...more });
  return { manager, logger: options.logger };
}

describe("an optional method", () => {
  const some = { a: { finish: () => "a" }, b: {}, c: { finish: null }, d: { finish: () => "d" } };

  test("is skipped in silence by every call", async () => {
    const { manager, logger } = await load(some);
    const byName = await load(some, {}, NameDispatchExtensionManager);
    const byTest = await load(some, {}, DispatchExtensionManager);
    const names = Object.keys(some);
    const results = [
      manager.mapMethod("finish"),
      await manager.mapMethodAsync("finish"),
      manager.bind("finish")(),
      byName.manager.mapMethod(names, "finish"),
      await byName.manager.mapMethodAsync(names, "finish"),
      byName.manager.bind(names, "finish")(),
      byTest.manager.mapMethod(() => true, "finish"),
    ];
    expect(results).toEqual(results.map(() => ["a", "d"]));
    for (const { errors, warnings } of [logger, byName.logger, byTest.logger])
      expect([...errors, ...warnings]).toEqual([]);
  });

  test("does not excuse a method that the contract does not list", async () => {
    const { manager, logger } = await load({ b: {} });
    expect(manager.mapMethod("other")).toEqual([]);
    expect(logger.errors).toEqual([expect.stringContaining('has no method "other"')]);
  });

  test.for([1, "text", {}, false])("must be a function, and not %o", async (finish) => {
    const { manager } = await load({ bad: { finish } });
    const { error } = manager.problems[0];
    expect(error).toBeInstanceOf(ContractViolationError);
    expect(error.message).toContain("something other than a function as finish");
    expect(() => assertConforms({ finish }, Site)).toThrow(ContractViolationError);
  });

  test("may become required in a contract that extends it", async () => {
    const Strict = contract({ namespace: NS, methods: ["finish"] } as any)(class extends Site {});
    const { manager } = await load(some, { contract: Strict });
    expect(manager.names()).toEqual(["a", "d"]);
    expect(manager.mapMethod("resolve")).toEqual([]);
  });

  test("cannot be required too", () => {
    expect(() => contract({ namespace: NS, methods: ["a"], optional: ["a"] })).toThrow(
      /"a" as both required and optional/,
    );
  });
});

describe("hooks()", () => {
  const plugins = {
    a: { resolve: () => undefined, transform: (text, end) => `${text}a${end}` },
    b: {},
    c: { resolve: (id) => `c:${id}`, transform: () => undefined },
    d: { resolve: (id) => `d:${id}`, transform: (text) => `${text}d` },
  };
  const ALL = [undefined, "c:x", "d:x"];

  test.for([
    ["call", "resolve", ALL, []],
    ["callAsync", "resolve", ALL, []],
    ["callParallel", "resolve", ALL, []],
    ["historic", "resolve", ALL, []],
    ["first", "resolve", "c:x", undefined],
    ["firstAsync", "resolve", "c:x", undefined],
    ["waterfall", "transform", "xa!d", "x"],
    ["waterfallAsync", "transform", "xa!d", "x"],
  ] as const)("%s, with a contract or none, and with no plugins", async (row) => {
    const [strategy, name, result, empty] = row;
    for (const more of [{}, { contract: undefined }]) {
      for (const [values, expected] of [
        [plugins, result],
        [{}, empty],
      ]) {
        const { manager, logger } = await load(values, more);
        const given = manager.hooks({ [name]: strategy })[name]("x", "!");
        expect(given instanceof Promise).toBe(/Async|Parallel/.test(strategy));
        expect(await given).toEqual(expected);
        expect(logger.errors).toEqual([]);
      }
    }
  });

  test("follows reloads, and refuses after disposal", async () => {
    const entries = [{ name: "a", value: plugins.a }];
    const manager = await ExtensionManager.load<any>(listing(entries));
    const { transform, resolve } = manager.hooks({ transform: "waterfall", resolve: "firstAsync" });
    expect(transform("", "")).toBe("a");
    entries.push({ name: "d", value: plugins.d as any });
    await manager.reload();
    expect([transform("", ""), await resolve("x")]).toEqual(["ad", "d:x"]);
    await manager.dispose();
    expect(() => transform("", "")).toThrow(/disposed/);
    await expect(resolve("x")).rejects.toThrow(/disposed/);
  });

  test("does not take what every object inherits for a hook", async () => {
    const { manager } = await load({ a: {}, b: { toString: () => "b" } }, { contract: undefined });
    expect(manager.hooks({ toString: "call" }).toString()).toEqual(["b"]);
  });

  test.for([
    [{ transform: "waterfal" }, /not a strategy. Did you mean "waterfall"/],
    [{ transform: undefined }, /not a strategy/],
    [["transform"], /`strategies` must be an object/],
    [undefined, /`strategies` must be an object/],
  ])("refuses %o", async ([strategies, message]) => {
    const { manager } = await load(plugins);
    const error = await failure(() => manager.hooks(strategies));
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toMatch(message as RegExp);
  });

  test("warns of a hook that the contract does not list", async () => {
    const { manager, logger } = await load(plugins);
    manager.hooks({ transfrom: "waterfall" });
    expect(logger.warnings).toEqual([expect.stringContaining('Did you mean "transform"?')]);
  });

  test("says that a hook is no function, where no contract has said so", async () => {
    const { manager, logger } = await load(
      { a: { resolve: { handler() {} } } },
      { contract: undefined },
    );
    manager.hooks({ resolve: "first" }).resolve();
    expect(logger.errors).toEqual([expect.stringContaining('other than a function as "resolve"')]);
  });

  test("warns that `init` would run twice", async () => {
    const { manager, logger } = await load({}, { contract: undefined });
    manager.hooks({ init: "call" });
    expect(logger.warnings).toEqual([expect.stringContaining("init() itself")]);
  });

  test("says why a factory that was not called has no hooks", async () => {
    const { manager, logger } = await load({ a: () => plugins.a }, { invokeOnLoad: false });
    expect(manager.hooks({ transform: "waterfall" }).transform("x")).toBe("x");
    expect(logger.warnings).toEqual([expect.stringContaining("set `invokeOnLoad: true`")]);
  });
});

describe("callParallel", () => {
  test("starts all at once, and gives the results in order, without those that failed", async () => {
    const events: string[] = [];
    const after = (ms, name) => async () => {
      events.push(`start ${name}`);
      await sleep(ms);
      events.push(`end ${name}`);
      return name === "bad" ? thrower(new Error("no"))() : name;
    };
    const values = [after(20, "slow"), after(1, "bad"), after(1, "quick")];
    const options = listing(values.map((value) => ({ value })));
    const hook = await HookManager.load({ ...options, name: "p" });
    expect(await hook.callParallel()).toEqual(["slow", "quick"]);
    expect(events.slice(0, 3)).toEqual(["start slow", "start bad", "start quick"]);
    expect(options.logger.errors).toEqual([expect.stringContaining("failed: no")]);
  });

  test("rejects with the first failure under propagateMapErrors, and logs the later ones", async () => {
    const failing = (ms) => ({ finish: () => sleep(ms).then(thrower(new Error(`after ${ms}`))) });
    const { manager, logger } = await load(
      { a: failing(15), b: failing(1) },
      { propagateMapErrors: true },
    );
    const unhandled = await unhandledDuring(async () => {
      await expect(manager.hooks({ finish: "callParallel" }).finish()).rejects.toThrow(/after 1$/);
      await sleep(30);
    });
    expect([unhandled, logger.errors]).toEqual([[], [expect.stringContaining("after 15")]]);
  });
});

describe("historic", () => {
  test("every plugin gets every call once and in order, whenever it is added", async () => {
    const steps = fc.array(fc.constantFrom("resolve", "finish", "add", "remove", "reload"), {
      maxLength: 14,
    });
    await fc.assert(
      fc.asyncProperty(steps, async (all) => {
        const entries: any[] = [];
        const manager = await ExtensionManager.load<any>(listing(entries));
        const hooks = manager.hooks({ resolve: "historic", finish: "historic" });
        const calls: string[] = [];
        for (const [index, step] of all.entries()) {
          const got: string[] = [];
          const value = {
            got,
            resolve: (n) => got.push(`resolve ${n}`),
            finish: (n) => got.push(`finish ${n}`),
          };
          if (step === "add") entries.push({ name: `p${index}`, value });
          else if (step === "remove") entries.shift();
          else if (step === "reload") await manager.reload();
          else {
            hooks[step](index);
            calls.push(`${step} ${index}`);
          }
          for (const { plugin } of manager.extensions) expect(plugin.got).toEqual(calls);
        }
      }),
      { seed: 14, numRuns: 300 },
    );
  });

  test("a plugin that a reload restarts gets the calls again, and a failure there is logged", async () => {
    const got: unknown[] = [];
    const value = class {
      resolve(id) {
        got.push(id);
      }
    };
    const entries: any[] = [{ name: "a", value }];
    const config = { a: 1 };
    const options = listing(entries);
    const manager = await ExtensionManager.load<any>({
      ...options,
      config,
      invokeOnLoad: true,
      propagateMapErrors: true,
    });
    manager.hooks({ resolve: "historic" }).resolve("x");
    config.a = 2;
    entries.unshift({ name: "bad", value: { resolve: thrower(new Error("no")) } });
    await manager.reload();
    expect(got).toEqual(["x", "x"]);
    expect(options.logger.errors).toEqual([expect.stringContaining('failed in "resolve": no')]);
  });
});

describe("a repeat of a historic call", () => {
  test("that makes a call of its own keeps the order for all", async () => {
    const adding = (name) => {
      const got: string[] = [];
      return {
        name,
        value: { got, resolve: () => hooks.finish(name), finish: (n) => got.push(n) },
      };
    };
    const entries = [adding("a")];
    const manager = await ExtensionManager.load<any>(listing(entries));
    const hooks = manager.hooks({ resolve: "historic", finish: "historic" });
    hooks.resolve();
    entries.push(adding("b"), adding("c"));
    await manager.reload();
    expect(entries.map(({ value }) => value.got.join(""))).toEqual(["acb", "acb", "acb"]);
  });

  test("that is async is awaited by the reload, up to its time limit", async () => {
    const entries: any[] = [];
    const options = listing(entries);
    const manager = await ExtensionManager.load<any>({ ...options, loadTimeout: 50 });
    const got: string[] = [];
    manager.hooks({ resolve: "historic" }).resolve("x");
    entries.push({ name: "slow", value: { resolve: (id) => sleep(5).then(() => got.push(id)) } });
    await manager.reload();
    expect([got, options.logger.warnings]).toEqual([["x"], []]);
    entries.push({ name: "stuck", value: { resolve: never } });
    await manager.reload();
    expect(options.logger.warnings).toEqual([expect.stringContaining("has not ended after 50 ms")]);
  });
});

describe("a near miss of a hook", () => {
  test("gets a warning where the contract has a default", async () => {
    const Base = contract({ namespace: NS, optional: ["finish"] })(
      class {
        finish() {}
      },
    );
    const { logger } = await load(
      {
        a: class extends Base {
          finsih() {}
        },
      },
      { contract: Base },
    );
    expect(logger.warnings).toEqual([expect.stringContaining('Did you mean "finish"?')]);
  });

  test.for(["trasnform", "Transform", "transfrom", "finnish"])(
    "%s gets a warning",
    async (name) => {
      const { logger } = await load({ a: { [name]() {} } });
      expect(logger.warnings).toEqual([
        expect.stringMatching(`"${name}".*Did you mean "(transform|finish)"`),
      ]);
    },
  );

  test("gets one from hooks() where there is no contract", async () => {
    const { manager, logger } = await load({ a: { trasnform() {} } }, { contract: undefined });
    manager.hooks({ transform: "waterfall" }).transform("x");
    expect(logger.warnings).toEqual([expect.stringContaining('Did you mean "transform"?')]);
  });

  test("is not a helper beside the hook, a private method or a distant name", async () => {
    const a = {
      transform() {},
      transforms() {},
      _finish() {},
      format() {},
      resolved: true,
      danish() {},
      vinish() {},
      resolver() {},
      run() {
        this.resolver();
      },
    };
    expect((await load({ a })).logger.warnings).toEqual([]);
  });
});
