import { ExtensionManager, NoMatchesError, TimeoutError } from "longshore";
import { describe, expect, test } from "vitest";
import { never, serving, sleep, thrower, unhandledDuring } from "../support/observe.js";

const error = new Error("planned");
async function load(methods: Record<string, unknown>, more = {}) {
  const options = serving(
    Object.fromEntries(Object.entries(methods).map(([name, run]) => [name, { run }])),
  );
  return {
    manager: await ExtensionManager.load<any>({ ...options, invokeOnLoad: true, ...more }),
    log: options.logger,
  };
}

describe.for<[string, (manager: any) => unknown]>([
  ["map", (manager) => manager.map(({ obj }, n) => obj.run(n), 1)],
  ["mapAsync", (manager) => manager.mapAsync(({ obj }, n) => obj.run(n), 1)],
  ["mapMethod", (manager) => manager.mapMethod("run", 1)],
  ["mapMethodAsync", (manager) => manager.mapMethodAsync("run", 1)],
  ["bind", (manager) => manager.bind("run")(1)],
])("%s", ([, call]) => {
  const methods = { a: (n) => n + 1, bad: thrower(error), nothing() {}, z: (n) => n + 2 };

  test("logs a failure, and goes on", async () => {
    const { manager, log } = await load(methods);
    expect(await call(manager)).toEqual([2, undefined, 3]);
    expect(log.errors).toEqual([
      expect.stringMatching(/"bad".* failed.*: planned \(at .*calls\.test\.ts/),
    ]);
  });

  test("propagates the error itself on request", async () => {
    const { manager } = await load(methods, { propagateMapErrors: true });
    await expect(async () => call(manager)).rejects.toBe(error);
  });

  test("has no matches without extensions", async () => {
    const { manager } = await load({});
    await expect(async () => call(manager)).rejects.toThrow(NoMatchesError);
  });
});

test("async calls await each plugin in turn, and reject rather than throw", async () => {
  const order: string[] = [];
  const { manager } = await load({
    a: () => sleep(10).then(() => order.push("a")),
    bad: () => Promise.reject(error),
    b: () => order.push("b"),
  });
  expect([await manager.mapMethodAsync("run"), order]).toEqual([
    [1, 2],
    ["a", "b"],
  ]);
  await expect((await load({})).manager.mapMethodAsync("run")).rejects.toThrow(NoMatchesError);
});

test("a promise in a synchronous call is passed on, and its rejection is logged, not unhandled", async () => {
  let last;
  const { manager, log } = await load({ a: () => (last = Promise.reject(error)) });
  const unhandled = await unhandledDuring(async () => {
    expect(manager.mapMethod("run")[0]).toBe(last);
    manager.map(({ obj }) => obj.run());
    manager.bind("run", { collect: false })();
  });
  expect([unhandled, log.errors.length]).toEqual([[], 3]);
});

test("a lazy thenable is not set off", async () => {
  let started = false;
  const { manager } = await load({ a: () => ({ then: () => (started = true) }) });
  manager.mapMethod("run");
  await sleep(1);
  expect(started).toBe(false);
});

test("a method gets its object and exactly its arguments, and any name is safe", async () => {
  const name = '"]); throw 1; //';
  const object = {
    [name](...args) {
      return [this, args];
    },
  };
  const manager = await ExtensionManager.load<any>(serving({ object }));
  const bound = manager.bind(name);
  for (const count of [1, 0, 3, 1, 40]) {
    const args = Array.from({ length: count }, (_, index) => index);
    expect(bound(...args)).toEqual([[object, args]]);
  }
});

test("a missing method, and a class that was not constructed, are explained", async () => {
  const { manager, log } = await load({ a() {} });
  expect([manager.mapMethod("rnu"), log.errors]).toEqual([
    [],
    [expect.stringContaining('has no method "rnu"')],
  ]);
  const classes = await ExtensionManager.load<any>(
    serving({
      A: class {
        run() {}
      },
    }),
  );
  expect(() => classes.mapMethod("run")).toThrow(/Set `invokeOnLoad: true`/);
});

test("a logger that throws stops nothing", async () => {
  const logger = { debug: thrower(1), warn: thrower(1), error: thrower(1) };
  expect(
    (await load({ bad: thrower(error), b: () => 1 }, { logger })).manager.mapMethod("run"),
  ).toEqual([1]);
});

describe("settle", () => {
  test("gives an outcome for each in order, and a time-out aborts and frees the slot", async () => {
    let signal!: AbortSignal;
    const { manager } = await load({
      hung: (given) => ((signal = given), never()),
      bad: thrower(error),
      good: async () => 1,
    });
    expect(
      await manager.settle(({ obj }, given) => obj.run(given), { concurrency: 1, timeout: 30 }),
    ).toMatchObject([
      { extension: { name: "hung" }, status: "rejected", reason: expect.any(TimeoutError) },
      { status: "rejected", reason: error },
      { status: "fulfilled", value: 1 },
    ]);
    expect(signal.aborted).toBe(true);
  });

  test.for([
    [2, 2],
    [undefined, 4],
  ])("with concurrency %s, %s run at once", async ([concurrency, expected]) => {
    let [running, most] = [0, 0];
    const { manager } = await load({ a: 0, b: 0, c: 0, d: 0 });
    await manager.settle(
      async () => ((most = Math.max(most, ++running)), await sleep(2), running--),
      { concurrency },
    );
    expect(most).toBe(expected);
  });

  test("an abort rejects those that run and those that wait", async () => {
    const controller = new AbortController();
    const { manager } = await load({
      a: () => 1,
      b: () => (controller.abort("enough"), never()),
      c: thrower(error),
    });
    const outcomes = await manager.settle(({ obj }) => obj.run(), {
      concurrency: 1,
      signal: controller.signal,
    });
    expect(outcomes).toMatchObject([{ value: 1 }, { reason: "enough" }, { reason: "enough" }]);
  });
});
