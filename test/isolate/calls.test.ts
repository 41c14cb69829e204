import {
  contract,
  ExtensionManager,
  HookManager,
  ListSource,
  PackageSource,
  PluginDisabled,
  StaticSource,
  UsageError,
} from "longshore";
import { container } from "longshore/di";
import { isolateSource } from "longshore/isolate";
import { expect, test } from "vitest";
import { isolated } from "../support/isolate.js";
import { failure, recorder } from "../support/observe.js";
import { app, NS, offering, plugin, tree } from "../support/tree.js";

test("a plugin is imported, configured, constructed and initialised in a child, and never here", async () => {
  const Counter = contract({
    namespace: NS,
    version: "1.0.0",
    methods: ["add"],
    optional: ["reset"],
    properties: ["unit"],
  } as any)(class Counter {});
  const source = `globalThis.ranInHost = true;
    class Base { pid() { return process.pid; } }
    export default class extends Base {
      static configSchema = { "~standard": { validate: (given) => ({ value: { step: 2, ...given } }) } };
      unit = "kg"; #count;
      constructor(config, ...rest) { super(); this.given = [config, rest]; }
      init({ config }) { this.#count = config.from; }
      add() { return (this.#count += this.given[0].step); }
      args = () => this.given;
      rseet() {}
    }`;
  const { manager, obj, logger } = await isolated(
    { a: source },
    {},
    { contract: Counter, config: { a: { from: 10 } }, invokeArgs: [new Date(0)] },
  );
  expect([await obj.add(), await manager.mapMethodAsync("add"), obj.unit]).toEqual([
    12,
    [14],
    "kg",
  ]);
  expect(await obj.args()).toEqual([{ step: 2, from: 10 }, [new Date(0)]]);
  expect(await obj.pid()).not.toBe(process.pid);
  expect(globalThis).not.toHaveProperty("ranInHost");
  expect(manager.mapMethod("reset")).toEqual([]);
  expect([logger.errors, logger.warnings]).toEqual([
    [],
    [expect.stringContaining('Did you mean "reset"?')],
  ]);
});

test("a load fails as it would in the host, with the same class of error and the same words", async () => {
  const Store = contract({ namespace: NS, methods: ["get"] } as any)(class Store {});
  const dir = app({
    lacks: plugin("lacks", "export default class {}"),
    throws: plugin(
      "throws",
      'export default { get() {}, init() { throw new RangeError("no"); } };',
    ),
    absent: plugin("absent", 'import "not-installed";'),
    off: plugin(
      "off",
      'import { PluginDisabled } from "longshore"; throw new PluginDisabled("no battery");',
    ),
    config: plugin(
      "config",
      'export default { configSchema: { "~standard": { validate: () => ({ issues: [{ message: "bad", path: ["a"] }] }) } } };',
    ),
    requires: plugin("requires", "", { requires: { other: "^1" } }),
  });
  const outcome = async (wrap) => {
    const sources = [wrap(new PackageSource({ root: dir }))];
    const manager = await ExtensionManager.load({
      contract: Store,
      invokeOnLoad: true,
      config: {},
      sources,
      logger: recorder(),
    });
    return [
      ...manager.problems.map(({ error }: any) => [
        error.constructor,
        error.message,
        error.missing,
        error.issues,
        error.cause?.name,
      ]),
      manager.skipped.map(({ reason }) => reason),
    ];
  };
  const inChild = await outcome(isolateSource);
  expect(inChild).toHaveLength(6);
  // Vitest words a missing package in its own way.
  const shown = (rows) => rows.filter((row) => !String(row[1]).includes('"absent"'));
  expect(shown(inChild)).toEqual(shown(await outcome((source) => source)));
  expect(inChild.join()).toContain('Install "not-installed"');
});

test("errors, values and signals cross, and what cannot is an error that names it", async () => {
  const { obj } = await isolated({
    a: `import { PluginDisabled } from "longshore";
      class Refused extends Error { name = "Refused"; code = "E_NO"; retry = () => {}; }
      export default {
        echo: (value) => value,
        refuse() { throw new Refused("no", { cause: new TypeError("why") }); },
        off() { throw new PluginDisabled("gone"); },
        text() { throw "plain"; },
        closure: () => ({ rows: [{ next() {} }] }),
        wait: ({ signal }) => new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason))),
        state: (signal) => [signal.aborted, signal.reason],
      };`,
  });
  const value = {
    map: new Map([[1n, new Set([new Date(5)])]]),
    bytes: Buffer.from("abc"),
    big: new Float64Array(200_000).fill(1.5),
  };
  const back = await obj.echo(value);
  expect([back.map, back.bytes, back.big.buffer.byteLength, back.big.at(-1)]).toEqual([
    value.map,
    value.bytes,
    1_600_000,
    1.5,
  ]);

  const error = await failure(obj.refuse());
  expect(error).toMatchObject({
    name: "Refused",
    message: "no",
    code: "E_NO",
    stack: expect.stringContaining("node_modules/a/index.js"),
  });
  expect(error.cause).toEqual(new TypeError("why"));
  const off = await failure(obj.off());
  expect([off.constructor, off.reason]).toEqual([PluginDisabled, "gone"]);
  expect(await failure(obj.text())).toBe("plain");

  expect((await failure(obj.echo(1, { on: [() => {}] }))).message).toContain(
    "argument 2 of echo() has a function at on[0], which cannot",
  );
  expect((await failure(obj.echo(new URL("http://a/")))).message).toContain(
    "argument 1 of echo() is an object of the kind URL",
  );
  expect((await failure(obj.closure())).message).toContain(
    "the result of closure() has a function at rows[0].next",
  );

  const controller = new AbortController();
  const waiting = Array.from({ length: 20 }, () =>
    failure(obj.wait({ signal: controller.signal })),
  );
  controller.abort();
  expect(new Set((await Promise.all(waiting)).map(({ name }) => name))).toEqual(
    new Set(["AbortError"]),
  );
  expect(await obj.state(AbortSignal.abort("late"))).toEqual([true, "late"]);
});

test("a factory may give a hook", async () => {
  const { manager } = await isolated(
    { p: "export default () => (n) => n * 2;" },
    {},
    { name: "p" },
    HookManager,
  );
  expect(await manager.waterfallAsync(4)).toBe(8);
});

test("a plugin gets its own config by injection, but no service and no other plugin", async () => {
  const asking = (token) => `import { PLUGIN_CONFIG } from "longshore";
    export default class { static inject = [${token}]; constructor(given) { this.get = () => given; } }`;
  const { manager, obj } = await isolated(
    {
      own: asking("PLUGIN_CONFIG"),
      service: asking('"db"'),
      needy: plugin("needy", "export default {};", { needs: ["own"] }),
    },
    {},
    { config: { own: 5 }, container: container.createChildContainer().registerInstance("db", {}) },
  );
  expect(await obj.get()).toBe(5);
  expect(manager.problems.map(({ error }) => error.message)).toEqual([
    expect.stringContaining("an isolated plugin cannot be given other plugins"),
    expect.stringContaining("services are not injected into an isolated plugin"),
  ]);
});

test("`only` chooses, `env` and `execArgv` reach the child, and data is left alone", async () => {
  const source = "export default { get: () => [process.env.WHO, typeof gc] };";
  const { manager, logger } = await isolated(
    { vendor: source, own: source, data: offering("data") },
    {
      only: [{ package: "vendor" }, "data", "ownn"],
      env: { WHO: "child" },
      execArgv: ["--expose-gc"],
    },
  );
  expect(await manager.get("vendor").obj.get()).toEqual(["child", "function"]);
  expect([manager.get("own").obj.get(), manager.get("data").obj]).toEqual([
    [undefined, "undefined"],
    "data",
  ]);
  expect(logger.warnings).toEqual([expect.stringContaining('Did you mean "own"?')]);
});

test("a list's files are isolated, each with its config, and its values run in the host", async () => {
  const root = tree({ "package.json": {}, "a.cjs": "exports.make = (n) => ({ get: () => n });" });
  const plugins: any = [["./a.cjs:make", 1], ["./a.cjs:make", 2], { get: () => 3 }];
  const sources = [isolateSource(new ListSource({ namespace: NS, root, plugins }))];
  await using manager = await ExtensionManager.load({ namespace: NS, invokeOnLoad: true, sources });
  const results = manager.mapMethod("get");
  expect(results.map((result) => result instanceof Promise)).toEqual([true, true, false]);
  expect(await Promise.all(results)).toEqual([1, 2, 3]);
});

test("where it cannot work, the error says so", async () => {
  const a = "globalThis.ranInHost = true; export default {};";
  expect((await isolated({ a }, {}, { invokeOnLoad: false })).problem.message).toContain(
    "with `invokeOnLoad: true`",
  );
  expect((await isolated({ a }, {}, { config: { a: { log() {} } } })).problem).toMatchObject({
    code: "LONGSHORE_CONFIG",
    issues: [{ path: ["log"] }],
  });
  const options = { namespace: NS, invokeOnLoad: true, logger: recorder() };
  const files = [isolateSource(new PackageSource({ root: app({ a: plugin("a", a) }) }))];
  expect(
    ExtensionManager.loadSync({ ...options, sources: files }).problems[0]!.error.message,
  ).toContain("it is isolated, and `loadSync` cannot wait");
  const values = [isolateSource(new StaticSource({ [NS]: { a: {} } }), { only: ["a"] })];
  expect(
    (await ExtensionManager.load({ ...options, sources: values })).problems[0]!.error.message,
  ).toContain("only a file can be isolated");
  expect(globalThis).not.toHaveProperty("ranInHost");
});

test.for([
  { timeout: "10" },
  { timeout: 0 },
  { memory: 1 },
  { memory: "64" },
  { only: "a" },
  { only: [{ pakage: "a" }] },
  { execArgv: "--x" },
  { env: "A=1" },
  { contract: {} },
])("the option %o is refused", (options) =>
  expect(() => isolateSource(new PackageSource(), options as any)).toThrow(UsageError),
);

test('`enforce: "subclass"` is checked in the child', async () => {
  const options = { namespace: NS, version: "1.0.0", methods: ["run"], optional: [] };
  const Base = contract(options as any)(class Base {});
  const source = (body) => `import { contract } from "longshore";
    class Base {} contract(${JSON.stringify(options)})(Base); export default class ${body} { run() {} }`;
  const { manager } = await isolated(
    { a: source("extends Base"), b: source("") },
    {},
    { contract: Base, enforce: "subclass" },
  );
  expect([manager.names(), manager.problems.map(({ error }) => error.message)]).toEqual([
    ["a"],
    [expect.stringContaining("does not extend Base")],
  ]);
});

test("without a contract, a getter may give a method, and data has a limit to its depth", async () => {
  const { obj } = await isolated({
    a: `export default { get echo() { return (value) => value; },
      get fails() { throw new Error("no"); }, get rejects() { return Promise.reject(new Error("no")); } };`,
  });
  const nested = (depth) => JSON.parse(`${'{"a":'.repeat(depth)}1${"}".repeat(depth)}`);
  expect(Object.keys(obj)).toEqual(["echo"]);
  expect(JSON.stringify(await obj.echo(nested(990)))).toHaveLength(5_941);
  await expect(obj.echo(nested(3_000))).rejects.toThrow(
    "argument 1 of echo() has data over 1000 levels deep at a.a.a.a.a.a.a.a.a.a..., which",
  );
});
