import * as longshore from "longshore";
import {
  contract,
  createEntryPoint,
  DirectorySource,
  DispatchExtensionManager,
  entryPoints,
  ExtensionManager,
  filterSource,
  HookManager,
  lazy,
  loadAll,
  NamedExtensionManager,
  PackageSource,
  watch,
} from "longshore";
import { Scheduler } from "longshore/scheduler";
import { assertConforms, fakeExtension } from "longshore/testing";
import { afterEach, describe, expect, test, vi } from "vitest";
import {
  failure,
  listing,
  recorder,
  serving,
  thrower,
  unhandledDuring,
} from "../support/observe.js";
import { app, NS } from "../support/tree.js";

afterEach(() => void vi.restoreAllMocks());

const Base = contract({ namespace: NS })(class Base {});
const error = new Error("planned");

describe("an unknown option gets one warning, with the nearest name", () => {
  const load = (options) => ExtensionManager.load<any>(options);
  const from = (options, source) => load({ ...options, sources: [source] }).then((m) => m.reload());
  const scheduler = async (options, more) =>
    new Scheduler(await load(options), { every: "1h", run() {}, ...more });

  test.for<[string, string, (options: any, slip: any) => unknown]>([
    ["denny", "deny", (options, slip) => load({ ...options, ...slip })],
    ["invoke_on_load", "invokeOnLoad", (options, slip) => loadAll(Base, { ...options, ...slip })],
    [
      "namspace",
      "namespace",
      (options, slip) => ExtensionManager.makeTestInstance([], { ...options, ...slip }),
    ],
    ["alow", "allow", (options, slip) => entryPoints({ ...options, ...slip })],
    ["intervall", "interval", (options, slip) => watch({ ...options, ...slip }, () => {}).close()],
    [
      "roots",
      "root",
      (options, slip) => from(options, new PackageSource({ root: app({}), ...slip })),
    ],
    [
      "recurse",
      "recursive",
      (options, slip) => from(options, new DirectorySource({ namespace: NS, dirs: [], ...slip })),
    ],
    ["denny", "deny", (options, slip) => from(options, filterSource([], slip))],
    ["singal", "signal", async (options, slip) => (await load(options)).reload(slip)],
    ["colect", "collect", async (options, slip) => (await load(options)).bind("run", slip)],
    [
      "timeOut",
      "timeout",
      async (options, slip) => {
        const manager = await load(options);
        for (const _ of [1, 2]) await manager.settle(() => {}, slip);
      },
    ],
    ["concurency", "concurrency", scheduler],
    [
      "timeZone",
      "timezone",
      (options, slip) => scheduler(options, { every: { cron: "* * * * *", ...slip } }),
    ],
    ["grase", "grace", async (options, slip) => (await scheduler(options, {})).stop(slip)],
  ])("%s for %s, in the log: case %#", async ([slip, meant, use]) => {
    const options = serving({ a: {} });
    await use(options, { [slip]: 1 });
    expect(options.logger.warnings).toEqual([
      expect.stringMatching(`"${slip}".*Did you mean "${meant}"`),
    ]);
  });

  test.for<[string, string, (slip: any) => unknown]>([
    ["method", "methods", (slip) => contract({ namespace: NS, ...slip })],
    [
      "priorty",
      "priority",
      (slip) => createEntryPoint({ namespace: NS, name: "a", value: 1, ...slip }),
    ],
    ["atr", "attr", (slip) => lazy(() => 1, slip)],
    ["metadat", "metadata", (slip) => fakeExtension("a", 1, slip)],
    ["enforced", "enforce", (slip) => assertConforms({}, Base, slip)],
    ["alow", "allow", (slip) => filterSource([], slip).find()],
  ])("%s for %s, on stderr", ([slip, meant, use]) => {
    const stderr = vi.spyOn(console, "error").mockImplementation(() => {});
    for (const _ of [1, 2]) use({ [slip]: 1 });
    expect(stderr.mock.calls.map(String)).toEqual([
      expect.stringMatching(`"${slip}".*Did you mean "${meant}"`),
    ]);
  });

  test("or with the whole list, where none is near", async () => {
    const options = serving({ a: {} });
    (await load(options)).bind("run", { fast: true } as any);
    expect(options.logger.warnings).toEqual([expect.stringContaining("It takes: collect.")]);
  });
});

test.for(Object.keys(longshore).filter((name) => name.endsWith("Manager")))(
  "%s takes the options of the others in silence",
  async (name) => {
    const options = {
      ...serving({ a: {} }),
      name: "a",
      names: ["a"],
      nameOrder: true,
      onMissing() {},
      check: () => true,
      propagateMapErrors: true,
    };
    await { ...longshore }[name].load(options);
    entryPoints(options);
    expect(options.logger.warnings).toEqual([]);
  },
);

test("invokeArgs without invokeOnLoad gets a warning", async () => {
  const options = { ...serving({}), invokeArgs: [1] };
  await ExtensionManager.load({ ...options, invokeOnLoad: true });
  await ExtensionManager.load(options);
  expect(options.logger.warnings).toEqual([expect.stringContaining("Set `invokeOnLoad: true`")]);
});

test("an async filter is refused by every call, before any plugin runs", async () => {
  const run = vi.fn();
  const manager: any = await DispatchExtensionManager.load(serving({ a: { run } }));
  const filter = () => Promise.reject(error);
  const unhandled = await unhandledDuring(async () => {
    for (const call of ["map", "mapAsync", "settle", "mapMethod", "mapMethodAsync"]) {
      const refusal = await failure(() =>
        manager[call](filter, call.includes("Method") ? "run" : run),
      );
      expect([refusal.code, refusal.message]).toEqual([
        "LONGSHORE_USAGE",
        expect.stringContaining("a promise"),
      ]);
    }
    expect(manager.bind(filter, "run")).toThrow("a promise");
  });
  expect([unhandled, run.mock.calls]).toEqual([[], []]);
});

test("a test instance has the order that a load would give", () => {
  const fakes = [
    fakeExtension("a", 1, { after: ["c"] }),
    fakeExtension("b", 2, { priority: 1 }),
    fakeExtension("c", 3),
  ];
  expect(ExtensionManager.makeTestInstance(fakes).names()).toEqual(["b", "c", "a"]);
  expect(
    NamedExtensionManager.makeTestInstance(fakes, { names: ["a", "b"], nameOrder: true }).names(),
  ).toEqual(["a", "b", "c"]);
});

test.for<[any, unknown[]]>([
  [ExtensionManager, []],
  [DispatchExtensionManager, [() => true]],
])(
  "with allowEmpty every call gives an empty list, and without it the error says so: %#",
  async ([Manager, leading]) => {
    const calls = (manager) => [
      ...["map", "mapAsync", "settle"].map((call) => () => manager[call](...leading, () => 1)),
      ...["mapMethod", "mapMethodAsync"].map((call) => () => manager[call](...leading, "run")),
      () => manager.bind(...leading, "run")(),
    ];
    for (const call of calls(await Manager.load({ ...serving({}), allowEmpty: true })))
      expect(await call()).toEqual([]);
    for (const call of calls(await Manager.load(serving({}))))
      expect(await failure(call)).toMatchObject({
        code: "LONGSHORE_NO_MATCHES",
        message: expect.stringContaining("`allowEmpty: true`"),
      });
  },
);

describe("onCallFailure", () => {
  const values = { bad: { run: thrower(error) }, good: { run: () => 1 } };

  describe.for<[string, (manager: any) => unknown, unknown]>([
    ["map", (manager) => manager.map(({ plugin }) => plugin.run()), undefined],
    ["mapMethod", (manager) => manager.mapMethod("run"), "run"],
    ["mapMethodAsync", (manager) => manager.mapMethodAsync("run"), "run"],
    ["bind", (manager) => manager.bind("run")(), "run"],
  ])("under %s", ([, call, method]) => {
    test("gets the error itself, in place of the log", async () => {
      const options = { ...serving(values), onCallFailure: vi.fn() };
      const manager = await ExtensionManager.load(options);
      expect([await call(manager), options.logger.errors]).toEqual([[1], []]);
      expect(options.onCallFailure.mock.calls).toEqual([[manager.get("bad"), error, method]]);
    });

    test("may end the call", async () => {
      const manager = await ExtensionManager.load({
        ...serving(values),
        onCallFailure: thrower("stop"),
      });
      await expect(async () => call(manager)).rejects.toBe("stop");
    });
  });

  test.for(["call", "callAsync"])(
    "that throws under a wrapper's %s hears of the hook alone",
    async (call) => {
      const onCallFailure = vi.fn(thrower("stop"));
      const entries = [{ value: (next) => next(), wrapper: true }, { value: thrower(error) }];
      const hook = await HookManager.load({ ...listing(entries), name: "p", onCallFailure });
      await expect(async () => hook[call]()).rejects.toBe("stop");
      expect(onCallFailure).toHaveBeenCalledOnce();
    },
  );

  test.for([thrower("late"), () => Promise.reject("late")])(
    "is logged if it fails when the call is over: %#",
    async (onCallFailure) => {
      const logger = recorder();
      const manager = await ExtensionManager.load({
        ...serving({ a: { run: () => Promise.reject(error) } }),
        logger,
        onCallFailure,
      });
      expect(await unhandledDuring(async () => manager.mapMethod("run"))).toEqual([]);
      expect(logger.errors).toEqual([expect.stringContaining("and so did `onCallFailure`")]);
    },
  );
});

test("entryPoints says that it does not read a contract", () => {
  const { sources, logger } = serving({});
  entryPoints({ sources, logger, contract: Base } as any);
  expect(logger.warnings).toEqual([expect.stringContaining("Pass `namespace`")]);
});

test("an async source is told to answer at once", async () => {
  const sources: any = [{ find: () => Promise.reject(error) }];
  const { problems } = await ExtensionManager.load({ ...serving({}), sources });
  expect(problems[0]!.error.message).toContain("must answer at once");
});
