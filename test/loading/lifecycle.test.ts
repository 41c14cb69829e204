import fc from "fast-check";
import {
  contract,
  DriverManager,
  EnabledExtensionManager,
  ExtensionManager,
  NamedExtensionManager,
  PluginDisabled,
} from "longshore";
import { afterEach, expect, test, vi } from "vitest";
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

afterEach(() => void vi.useRealTimers());

const invoke = (values, options = {}) =>
  ExtensionManager.load<any>({ ...serving(values), invokeOnLoad: true, ...options });

test("a class is constructed, a function is awaited, and an object is used as it is", async () => {
  function Old(this: any, n) {
    this.n = n;
  }
  Old.prototype.method = () => {};
  const object = {};
  const manager = await invoke(
    {
      New: class {
        constructor(public n) {}
      },
      Old,
      factory: async (n) => ({ n }),
      object,
    },
    { invokeArgs: [7] },
  );
  expect(manager.map(({ obj }) => obj.n)).toEqual([7, 7, 7, undefined]);
  expect(manager.get("object").obj).toBe(object);
});

test("imports run side by side, starts in order, and disposal in reverse", async () => {
  const events: string[] = [];
  const entry = (name, wait, disposer) => ({
    name,
    async load() {
      await sleep(wait);
      events.push(`import ${name}`);
      return class {
        async init() {
          await sleep(wait);
          events.push(`init ${name}`);
        }
        dispose() {
          events.push(`plain dispose ${name}`);
        }
        [disposer]() {
          events.push(`dispose ${name}`);
        }
      };
    },
  });
  {
    await using manager = await ExtensionManager.load({
      ...listing([
        entry("a", 30, Symbol.asyncDispose),
        entry("b", 15, Symbol.dispose),
        entry("c", 0, "other"),
      ]),
      invokeOnLoad: true,
    });
    expect(manager.names()).toEqual(["a", "b", "c"]);
  }
  expect(events.join()).toBe(
    "import c,import b,import a,init a,init b,init c,plain dispose c,dispose b,dispose a",
  );
});

test("dispose goes on after a failure, throws them all, and happens once", async () => {
  const [first, second, dispose] = [new Error("first"), new Error("second"), vi.fn()];
  const shared = { init: vi.fn(), dispose };
  const manager = await invoke({
    shared,
    alias: shared,
    a: { dispose: thrower(first) },
    b: { dispose: () => Promise.reject(second) },
  });
  const error = await failure(manager.dispose());
  expect(error).toBeInstanceOf(AggregateError);
  expect(error.errors).toEqual([second, first]);
  await manager.dispose();
  expect([shared.init.mock.calls.length, dispose.mock.calls.length]).toEqual([1, 1]);
  expect(() => manager.mapMethod("dispose")).toThrow(/has been disposed/);
});

test("PluginDisabled, from any copy and at any stage, skips without a warning", async () => {
  const foreign = Object.assign(new Error("no disk"), { code: "LONGSHORE_DISABLED" });
  const options = listing([
    { name: "import", load: thrower(new PluginDisabled("no battery")) },
    { name: "make", value: thrower(foreign) },
    { name: "init", value: { init: () => Promise.reject(foreign) } },
  ]);
  const manager = await ExtensionManager.load({ ...options, invokeOnLoad: true });
  expect(manager.skipped.map(({ entryPoint, reason }) => `${entryPoint.name}: ${reason}`)).toEqual([
    "import: no battery",
    "make: no disk",
    "init: no disk",
  ]);
  expect([manager.problems, options.logger.warnings, options.logger.errors]).toEqual([[], [], []]);
  expect((await failure(DriverManager.load({ ...options, name: "import" }))).message).toContain(
    "was skipped: no battery.",
  );
});

test("an init that times out is told so by its signal, and disposed", async () => {
  let signal!: AbortSignal;
  const dispose = vi.fn();
  const manager = await invoke(
    { slow: { init: (context) => ((signal = context.signal), never()), dispose }, fine: {} },
    { loadTimeout: 50 },
  );
  expect(manager.names()).toEqual(["fine"]);
  expect(manager.problems[0]!.error.message).toMatch(
    /could not be initialised: it timed out after 50 ms/,
  );
  expect([signal.aborted, dispose.mock.calls.length]).toEqual([true, 1]);
});

test("onLoadFailure replaces the log line, and may reject the load", async () => {
  const cause = new Error("no");
  const options = serving({ bad: thrower(cause) });
  const onLoadFailure = vi.fn();
  await ExtensionManager.load({ ...options, invokeOnLoad: true, onLoadFailure });
  expect(onLoadFailure.mock.calls).toMatchObject([
    [{ name: "bad" }, { code: "LONGSHORE_LOAD", cause }],
  ]);
  expect(options.logger.errors).toEqual([]);
  await expect(
    ExtensionManager.load({ ...options, invokeOnLoad: true, onLoadFailure: thrower("stop") }),
  ).rejects.toBe("stop");
});

test("an abort rejects with its reason, even while an import hangs", async () => {
  const controller = new AbortController();
  const loading = ExtensionManager.load({
    ...listing([{ load: never }]),
    signal: controller.signal,
  });
  controller.abort("enough");
  await expect(loading).rejects.toBe("enough");
});

test("whatever fails, hangs or aborts, at any stage, each instance is disposed exactly once", async () => {
  abstract class Job {
    abstract run(): void;
  }
  contract({ namespace: NS, methods: ["run"] })(Job);
  const act = fc.constantFrom(
    "ok",
    "ok",
    "ok",
    "ok",
    "ok",
    "ok",
    "slow",
    "throw",
    "reject",
    "disable",
    "hang",
    "late",
    "late-reject",
    "abort",
  );
  const scenario = fc.record({
    kind: fc.constantFrom("enabled", "named", "driver"),
    failFast: fc.boolean(),
    reload: fc.boolean(),
    plugins: fc.array(
      fc.record({
        name: fc.constantFrom("a", "b"),
        factory: fc.boolean(),
        conforms: fc.constantFrom(true, true, true, false),
        passes: fc.constantFrom(true, true, false),
        import: act,
        make: act,
        init: act,
        check: act,
        dispose: fc.constantFrom("ok", "slow", "throw", "reject"),
      }),
      { maxLength: 4 },
    ),
  });
  let total = 0;

  const play = async ({ kind, failFast, reload, plugins }) => {
    const controller = new AbortController();
    const disposals: number[] = [];
    const perform = (what, result: () => unknown = () => undefined) => {
      if (what === "throw") throw new Error(what);
      if (what === "disable") throw new PluginDisabled(what);
      if (what === "reject") return Promise.reject(new Error(what));
      if (what === "hang") return never();
      if (what === "late-reject") return sleep(500).then(thrower(new Error(what)));
      if (what === "abort") controller.abort();
      return what === "ok" ? result() : sleep(what === "late" ? 500 : 10).then(result);
    };
    const entries = plugins.map((spec) => {
      class Instance {
        index: number;
        run = spec.conforms ? () => {} : undefined;
        constructor() {
          if (!spec.factory && ["throw", "disable", "abort"].includes(spec.make))
            void perform(spec.make);
          this.index = disposals.push(0) - 1;
        }
        init = () => perform(spec.init);
        dispose = () => (disposals[this.index]!++, perform(spec.dispose));
      }
      const exported = spec.factory ? () => perform(spec.make, () => new Instance()) : Instance;
      return { name: spec.name, metadata: spec, load: () => perform(spec.import, () => exported) };
    });
    const options: any = {
      ...listing(entries),
      contract: Job,
      invokeOnLoad: true,
      loadTimeout: 100,
      signal: controller.signal,
      onLoadFailure: failFast ? thrower("stop") : undefined,
    };
    const loaders = {
      enabled: () =>
        EnabledExtensionManager.load({
          ...options,
          check: ({ entryPoint: { metadata } }: any) =>
            perform(metadata.check, () => metadata.passes),
        }),
      named: () => NamedExtensionManager.load({ ...options, names: ["b", "a"], nameOrder: true }),
      driver: () =>
        DriverManager.load({ ...options, name: "a", conflictResolver: (_, __, [first]) => first }),
    };
    let disposedInUse = [];
    const life = (async () => {
      const manager = await loaders[kind]();
      disposedInUse = manager.extensions.filter(({ obj }) => disposals[obj.index]! > 0);
      entries.shift();
      if (reload) await manager.reload().catch(() => {});
      await manager.dispose();
    })().catch((error) => error);
    await vi.runAllTimersAsync();
    await life;
    expect(disposedInUse).toEqual([]);
    expect(disposals).toEqual(disposals.map(() => 1));
    total += disposals.length;
  };

  const unhandled = await unhandledDuring(async () => {
    vi.useFakeTimers();
    await fc.assert(fc.asyncProperty(scenario, play), { seed: 4, numRuns: 2000 });
    vi.useRealTimers();
  });
  expect(unhandled).toEqual([]);
  expect(total).toBeGreaterThan(500);
});
