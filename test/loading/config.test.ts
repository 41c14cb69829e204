import fc from "fast-check";
import {
  ConfigError,
  DriverManager,
  EnabledExtensionManager,
  ExtensionManager,
  INVOKE_ARGS,
  PLUGIN_CONFIG,
  PluginDisabled,
  plugins,
} from "longshore";
import { container, inject, injectable, Lifecycle } from "longshore/di";
import { Scheduler } from "longshore/scheduler";
import { fakeExtension } from "longshore/testing";
import { once } from "node:events";
import { createServer } from "node:net";
import { inspect, isDeepStrictEqual } from "node:util";
import * as v from "valibot";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { contentOf, isSameContent } from "../../src/support/content.js";
import { failure, never, serving, sleep, thrower } from "../support/observe.js";
import { app, NS, offering } from "../support/tree.js";

class Keeper {
  args: unknown[];
  constructor(...args) {
    this.args = args;
  }
}

const withSchema = (configSchema) => Object.assign(class extends Keeper {}, { configSchema });
const standard = (validate) => ({ "~standard": { version: 1, vendor: "test", validate } });
const load = (values, options) =>
  ExtensionManager.load<any>({ ...serving(values), invokeOnLoad: true, ...options });

describe("a plugin's value", () => {
  test("comes before invokeArgs, for classes and factories, and is undefined where there is none", async () => {
    const manager = await load(
      { a: Keeper, b: (...args) => ({ args }), c: Keeper },
      { config: { a: 1, b: false }, invokeArgs: ["x"] },
    );
    expect(manager.map(({ obj, config }) => [obj.args, config])).toEqual([
      [[1, "x"], 1],
      [[false, "x"], false],
      [[undefined, "x"], undefined],
    ]);
  });

  test("changes nothing without the option, even for a plugin with a schema", async () => {
    const manager = await load({ a: withSchema(z.string()) }, { invokeArgs: ["x"] });
    expect(manager.get("a").obj.args).toEqual(["x"]);
  });

  test("is asked for where a plugin with a schema would get no argument", async () => {
    const warningsWith = async (more) => {
      const options = serving({ a: withSchema(z.object({})), b: Keeper, c: { configSchema: {} } });
      await ExtensionManager.load({ ...options, ...more });
      return options.logger.warnings;
    };
    expect(await warningsWith({ invokeOnLoad: true })).toEqual([
      expect.stringMatching(/"a" .* pass `config: {}`\.$/),
    ]);
    expect(await warningsWith({ invokeOnLoad: true, invokeArgs: [1] })).toEqual([]);
    expect(await warningsWith({})).toEqual([]);
  });

  test("may come from a function, which may be async", async () => {
    const config = async ({ name, namespace }) => `${namespace}/${name}`;
    expect((await load({ a: Keeper }, { config })).get("a").config).toBe(`${NS}/a`);
  });

  test("reaches init, check, the iterator, and an export that is not invoked", async () => {
    const init = vi.fn();
    const config = { a: 1, b: 2 };
    const options = { ...serving({ a: { init }, b: {} }), config };
    const checked = await EnabledExtensionManager.load({
      ...options,
      invokeOnLoad: true,
      check: (extension) => extension.config === 1,
    });
    expect(checked.names()).toEqual(["a"]);
    expect(init.mock.calls[0][0].config).toBe(1);
    expect((await ExtensionManager.load(options)).get("b").config).toBe(2);

    const seen: unknown[] = [];
    const each = { ...serving({ a: Keeper, b: Keeper }), config, invokeOnLoad: true };
    for await (const { args } of plugins<Keeper>(NS, each)) seen.push(args);
    expect([seen, each.logger.warnings]).toEqual([[[1], [2]], []]);
  });

  test("is PLUGIN_CONFIG under injection, even where it is undefined", async () => {
    class Injected extends Keeper {
      static inject = [INVOKE_ARGS, PLUGIN_CONFIG];
    }
    const manager = await load(
      { a: Injected, b: Injected },
      { config: { a: 1 }, invokeArgs: ["x"], container: container.createChildContainer() },
    );
    expect(manager.map(({ obj }) => obj.args)).toEqual([
      [["x"], 1],
      [["x"], undefined],
    ]);
  });

  test("is refused to a service that plugins share, and to one that asks later", async () => {
    class Shared {
      constructor(readonly config) {}
    }
    inject(PLUGIN_CONFIG)(Shared, undefined, 0);
    injectable()(Shared);
    const host = container.createChildContainer();
    host.register("shared", { useClass: Shared }, { lifecycle: Lifecycle.ContainerScoped });
    host.register("later", { useFactory: (scope) => () => scope.resolve(PLUGIN_CONFIG) });
    const asking = (token) => Object.assign(class extends Keeper {}, { inject: [token] });
    const manager = await load(
      { a: asking("shared"), b: asking("later"), c: asking(Shared) },
      { config: { c: 3 }, container: host },
    );
    expect(manager.problems[0].error.message).toMatch(/"a".*PLUGIN_CONFIG belongs to one plugin/);
    expect(manager.get("b").obj.args[0]).toThrow(/belongs to one plugin/);
    expect(manager.get("c").obj.args[0].config).toBe(3);
  });

  test("is found under any name, and never on the prototype", async () => {
    const values = JSON.parse('{ "__proto__": 0, "constructor": 0, "toString": 0 }');
    for (const name of Object.keys(values)) values[name] = Keeper;
    const manager = await load(values, { config: JSON.parse('{ "__proto__": 7 }') });
    expect(manager.map(({ name, config }) => [name, config])).toEqual([
      ["__proto__", 7],
      ["constructor", undefined],
      ["toString", undefined],
    ]);
  });

  test("can be given to a fake", () => {
    expect(fakeExtension("a", {}, { config: 1 }).config).toBe(1);
  });
});

describe.each([
  [
    "Zod",
    z.object({
      url: z.url(),
      retries: z.number().default(3),
      hosts: z.array(z.object({ "api key": z.string() })).optional(),
    }),
  ],
  [
    "Valibot",
    v.object({
      url: v.pipe(v.string(), v.url()),
      retries: v.optional(v.number(), 3),
      hosts: v.optional(v.array(v.object({ "api key": v.string() }))),
    }),
  ],
])("a schema of %s", (_, schema) => {
  const Sink = withSchema(schema);

  test("gives the plugin its output, with or without waiting", () => {
    const config = { a: { url: "https://a.test" } };
    const { obj, config: output } = ExtensionManager.loadSync<Keeper>({
      ...serving({ a: Sink }),
      invokeOnLoad: true,
      config,
    }).get("a");
    expect(output).toEqual({ url: "https://a.test", retries: 3 });
    expect(obj.args[0]).toBe(output);
  });

  test("refuses a bad value before construction, names each path, and shows no value", async () => {
    const made = vi.fn(() => ({}));
    const bad = { url: 'hunter"2', retries: "s3cret", hosts: [{ "api key": 918273 }] };
    const manager = await load(
      { a: Object.assign(made, { configSchema: schema }), b: Keeper },
      { config: { a: bad } },
    );
    const [{ error }] = manager.problems as any;
    expect([manager.names(), made.mock.calls]).toEqual([["b"], []]);
    expect(error).toBeInstanceOf(ConfigError);
    expect(error.code).toBe("LONGSHORE_CONFIG");
    expect(error.issues.map(({ path }) => path)).toEqual([
      ["url"],
      ["retries"],
      ["hosts", 0, "api key"],
    ]);
    expect(error.message).toMatch(
      /plugin "a".*At url: .*At retries: .*At hosts\[0\]\["api key"\]: /,
    );
    expect(inspect(error, { depth: 9 })).not.toMatch(/hunter|s3cret|918273/);
  });

  test("takes an absent value as {}, and rejects a driver", async () => {
    const error = await failure(
      DriverManager.load({ ...serving({ a: Sink }), name: "a", config: {} }),
    );
    expect(error.message).toMatch(/needs a configuration, and has none. At url: /);
  });
});

describe("a fault in one plugin's configuration costs only that plugin", () => {
  test.each([
    ["a schema that is not standard", { type: "object" }, /not a Standard Schema/],
    ["a schema that throws", standard(thrower(new Error("oops"))), /its schema threw: oops/],
    ["a schema that hangs", standard(never), /timed out after 20 ms/],
    [
      "an async refusal",
      standard(async () => ({ issues: [{ message: "no" }] })),
      /At the top level: no/,
    ],
  ])("%s", async (_, schema, message) => {
    const manager = await load(
      { a: withSchema(schema), b: Keeper },
      { config: {}, loadTimeout: 20 },
    );
    expect(manager.names()).toEqual(["b"]);
    expect(manager.problems[0].error.message).toMatch(message);
  });

  test("a config function that throws", async () => {
    const cause = new Error("no file");
    const config = ({ name }) => (name === "a" ? thrower(cause)() : 1);
    const manager = await load({ a: Keeper, b: Keeper }, { config });
    expect(manager.names()).toEqual(["b"]);
    expect(manager.problems[0].error).toMatchObject({ code: "LONGSHORE_CONFIG", cause });
  });

  test.each([
    [
      "a quoted part",
      standard(() => ({ issues: [{ message: 'got `{ "key": "\\"hunter2\\"" }`' }] })),
      () => ({ key: "hunter2\n" }),
    ],
    ["a transform", z.string().transform((text) => JSON.parse(text)), () => "hunter2"],
    ["JSON", undefined, () => JSON.parse('{ "a": hunter2, "b": "and a good deal more" }')],
    ["YAML", undefined, thrower(new Error("Bad indentation at line 2:\n\nkey: hunter2\n^"))],
  ])("and no secret shows through %s", async (_, schema, config) => {
    const [{ error }] = (await load({ a: withSchema(schema) }, { config })).problems;
    expect([error.code, error.message]).toEqual([
      "LONGSHORE_CONFIG",
      expect.not.stringContaining("hunter"),
    ]);
  });

  test.for([
    ["correct-horse", "correct-horse is too weak", "<hidden> is too weak"],
    ["hunter2", "password=hunter2; try again", "password=<hidden>; try again"],
    [48151623, "48151623 is no key", "<hidden> is no key"],
    [["Abc1", "Abc1-long"], "Abc1-long follows Abc1", "<hidden> follows <hidden>"],
    [
      "file",
      'file needs a path, so "file" will not do',
      'file needs a path, so "<hidden>" will not do',
    ],
    ["postgres", 'use "postgresql"', 'use "postgresql"'],
    ["eu-west", 'use "eu-west-1"', 'use "eu-west-1"'],
    [100000, "must be >=1000000", "must be >=1000000"],
    ["Zx81Qw77LmZx81Qw77", "keyZx81Qw77LmZx81Qw77s", "key<hidden>s"],
    ["Zx81Qw", "sk_Zx81Qw or sk-Zx81Qw.", "sk_<hidden> or sk-<hidden>."],
    [{ sortBy: "name", name: 1 }, 'Unknown key: "name"', 'Unknown key: "name"'],
    [1, 'it (was "host" before) is now "url"', 'it (was "host" before) is now "url"'],
    [
      [new Set(["Set1"]), new Map([["key1", "Map1"]]), Buffer.from("Buf1")],
      "Set1 key1 Map1 Buf1",
      "<hidden> key1 <hidden> <hidden>",
    ],
    [1000, "must be below 1000 ms", "must be below 1000 ms"],
    [{ db: { password: "letmein" } }, "cannot use letmein", "cannot use <hidden>"],
    [{ auth: "password", password: "x" }, 'Unknown key: "password"', 'Unknown key: "password"'],
    ["pg://me:letmein@db/a", "letmein is too short", "<hidden> is too short"],
    ["https://me:a1@db:443", "https://me:a1@db/ is down", "https://me:<hidden>@db/ is down"],
  ])("a message that repeats %j", async ([a, message, shown]) => {
    const plugin = withSchema(standard(() => ({ issues: [{ message }] })));
    const [{ error }] = (await load({ a: plugin }, { config: { a } })).problems;
    expect(error.issues).toEqual([{ path: [], message: shown }]);
  });

  test("a message about one field that repeats another", async () => {
    const schema = z
      .any()
      .superRefine(({ token }, context) =>
        context.addIssue({ code: "custom", path: ["region"], message: `${token} needs "fast"` }),
      );
    const config = { a: { token: "sk_live_1", region: "eu", mode: "fast" } };
    const [{ error }] = (await load({ a: withSchema(schema) }, { config })).problems;
    expect(error.message).toContain('At region: <hidden> needs "fast".');
  });

  test("a plain word in another field is left in a message, unless its key marks a secret", async () => {
    const schema = z.object({ dialect: z.enum(["postgres", "mysql"]) });
    const messageWith = async (more) => {
      const config = { a: { dialect: "pg", ...more } };
      return (await load({ a: withSchema(schema) }, { config })).problems[0].error.message;
    };
    expect(await messageWith({ user: "postgres" })).toContain('"postgres"|"mysql"');
    expect(await messageWith({ apiKey: "postgres" })).toContain('"<hidden>"|"mysql"');
  });

  test("an async schema under loadSync", () => {
    const a = withSchema(standard(async (value) => ({ value })));
    const { problems } = ExtensionManager.loadSync({ ...serving({ a }), config: {} });
    expect(problems[0].error.message).toMatch(/`loadSync` cannot wait. Use `load`/);
  });
});

describe("a mistake of the host's", () => {
  test("an unknown key gets the nearest name, and a denied, faulty or unwanted one no warning", async () => {
    const root = app({
      a: offering("http", "other", "denied"),
      b: { entryPoints: { [NS]: { faulty: 5 } } },
    });
    const { logger } = serving({});
    const config = { htpp: 1, other: 1, denied: 1, faulty: 1 };
    await DriverManager.load({
      namespace: NS,
      name: "http",
      root,
      logger,
      config,
      deny: ["denied"],
    });
    expect(logger.warnings.filter((text) => text.includes("`config`"))).toEqual([
      expect.stringMatching(/"htpp".* Did you mean "http"\?/),
    ]);
  });

  test.each([[["s3cret"]], ["s3cret"], [new Map()], [null], [Promise.resolve()]])(
    "config: %o shows the right form",
    async (config) => {
      const error = await failure(load({}, { config }));
      expect(error.code).toBe("LONGSHORE_USAGE");
      expect(error.message).toMatch(/such as \{ http: \{ url \} \}/);
      expect(error.message).not.toContain("s3cret");
    },
  );

  test("a function as invokeArgs points to config", async () => {
    expect((await failure(load({}, { invokeArgs: () => [] }))).message).toMatch(/as `config`/);
  });
});

describe("a reload", () => {
  function tracked(events: string[], name: string) {
    return class {
      static configSchema = z.looseObject({ n: z.number() });
      constructor(readonly config) {
        if (config.n === 13) throw new Error("unlucky");
        if (config.n === 0) throw new PluginDisabled("zero");
        events.push(`start ${name}${config.n}`);
      }
      dispose() {
        events.push(`stop ${name}${this.config.n}`);
      }
    };
  }

  async function running() {
    const events: string[] = [];
    const config: any = { a: { n: 1, more: [/x/, new Date(5)] }, b: { n: 1 } };
    const options = { ...serving({ a: tracked(events, "a"), b: tracked(events, "b") }), config };
    const manager = await ExtensionManager.load<any>({ ...options, invokeOnLoad: true });
    events.length = 0;
    return { events, config, manager, options };
  }

  test("restarts exactly those whose value differs, even after a change in place", async () => {
    const { events, config, manager } = await running();
    config.a = { more: [/x/, new Date(5)], n: 1 };
    config.b.n = 2;
    const { added, removed } = await manager.reload();
    expect(events).toEqual(["start b2", "stop b1"]);
    expect([...added, ...removed].map(({ name }) => name)).toEqual(["b", "b"]);
    expect(manager.get("b").config).toEqual({ n: 2 });
  });

  test.each([
    ["the schema", "x", "LONGSHORE_CONFIG"],
    ["the constructor", 13, "LONGSHORE_LOAD"],
  ])("keeps the old instance while %s refuses the new value", async (_, n, code) => {
    const { events, config, manager, options } = await running();
    const old = manager.get("a");
    config.a = { n };
    for (const _ of [1, 2]) {
      expect(await manager.reload()).toMatchObject({ added: [], removed: [] });
      expect(manager.get("a")).toBe(old);
      expect(manager.problems).toMatchObject([{ entryPoint: { name: "a" }, error: { code } }]);
    }
    expect(options.logger.errors[0]).toMatch(/goes on with its last configuration/);
    config.a = { n: 2 };
    await manager.reload();
    expect([events, manager.problems]).toEqual([["start a2", "stop a1"], []]);
  });

  test("keeps a driver whose new value is bad, and does not reject", async () => {
    const { config, options } = await running();
    const manager = await DriverManager.load<any>({ ...options, name: "b", invokeOnLoad: true });
    config.b = {};
    await manager.reload();
    expect(manager.driver.config).toEqual({ n: 1 });
    expect(manager.problems[0].error.code).toBe("LONGSHORE_CONFIG");
  });

  test("stops a plugin that its new value turns off", async () => {
    const { events, config, manager } = await running();
    config.a = { n: 0 };
    await manager.reload();
    expect([events, manager.names(), manager.skipped[0].reason]).toEqual([
      ["stop a1"],
      ["b"],
      "zero",
    ]);
  });

  test("is not fooled by a plugin that writes to its value", async () => {
    const made = vi.fn((config) => ({ seen: (config.filled = true) }));
    const config = { a: {} };
    const manager = await load({ a: made }, { config });
    await manager.reload();
    config.a = {};
    await manager.reload();
    expect(made).toHaveBeenCalledTimes(1);
  });

  test("is not spoilt by a bad edit in place", async () => {
    const seen: number[] = [];
    const single = {
      init: ({ config }) => (config.n > 0 ? seen.push(config.n) : thrower(new Error("no"))()),
    };
    const checked = withSchema(
      standard((value) => (value.n > 0 ? { value } : { issues: [{ message: "no" }] })),
    );
    const config = { single: { n: 1 }, checked: { n: 1 } };
    const manager = await load({ single, checked }, { config });
    config.single.n = config.checked.n = -1;
    for (const _ of [1, 2]) {
      await manager.reload();
      expect(manager.map((extension) => extension.config)).toEqual([{ n: 1 }, { n: 1 }]);
    }
    expect(seen).toEqual([1, 1, 1]);
  });

  test("sees an edit that the host makes while the plugin starts", async () => {
    const config = { a: { n: 1 } };
    const a = async ({ n }) => (await sleep(1), (config.a.n = 2), { n });
    const manager = await load({ a }, { config });
    await manager.reload();
    expect(manager.get("a").obj.n).toBe(2);
  });

  test("stops the old instance first if that holds the port", async () => {
    class Server {
      server = createServer();
      constructor(readonly config) {}
      init = () => once(this.server.listen(this.config.port, "127.0.0.1"), "listening");
      dispose = () => new Promise((resolve) => this.server.close(resolve));
    }
    const config = { a: { port: 0 } };
    await using manager = await load({ a: Server }, { config });
    const { port } = manager.get("a").obj.server.address();
    config.a = { port };
    await manager.reload();
    expect([manager.problems, manager.get("a").config]).toEqual([[], { port }]);
    expect(manager.get("a").obj.server.address().port).toBe(port);
  });

  test("does not run a new instance beside the old one's scheduled run", async () => {
    const { config, manager } = await running();
    let [now, most] = [0, 0];
    const run = async ({ name }) =>
      name === "a" && ((most = Math.max(most, ++now)), await sleep(20), now--);
    await using scheduler = new Scheduler(manager, { every: "1h", run });
    await scheduler.start();
    config.a = { n: 2 };
    await manager.reload();
    await scheduler.runOnce();
    expect([most, scheduler.stats()[0].runs]).toEqual([1, 2]);
  });

  test("moves a scheduler to the new instance", async () => {
    const { config, manager } = await running();
    const seen = new Set();
    const scheduler = new Scheduler(manager, {
      every: 5,
      run: ({ obj }) => seen.add(obj.config.n),
    });
    await scheduler.start();
    config.a = config.b = { n: 2 };
    await manager.reload();
    seen.clear();
    await vi.waitFor(() => expect([...seen]).toEqual([2]));
    await scheduler.stop();
  });

  describe("of a plugin that is one object", () => {
    function single(events: string[]) {
      return {
        init({ config }) {
          events.push(`init ${config}`);
          if (config === "bad") throw new Error("no");
        },
        async dispose() {
          events.push("stop");
          await sleep(5);
        },
        ping: () => "pong",
      };
    }

    test("takes it out of service, disposes it, and runs init again", async () => {
      const events: string[] = [];
      const config = { a: "one" };
      const manager = await load({ a: single(events), b: { ping: () => "b" } }, { config });
      const ping = manager.bind("ping");
      manager.onChange(() => events.push(`calls ${ping().join()}`));
      config.a = "two";
      await manager.reload();
      await manager.dispose();
      expect(events).toEqual(["init one", "calls b", "stop", "init two", "calls pong,b", "stop"]);
    });

    test("goes back to the last value if init fails", async () => {
      const events: string[] = [];
      const config = { a: "one" };
      const manager = await load({ a: single(events) }, { config });
      config.a = "bad";
      await manager.reload();
      expect(events).toEqual(["init one", "stop", "init bad", "stop", "init one"]);
      expect([manager.get("a").config, manager.problems.length]).toEqual(["one", 1]);
    });

    test("waits for an init that has timed out, before it goes back", async () => {
      const a = {
        n: 0,
        init: async ({ config }) => (await sleep(config === 2 ? 150 : 0), (a.n = config)),
      };
      const config = { a: 1 };
      const manager = await load({ a }, { config, loadTimeout: 100 });
      config.a = 2;
      await manager.reload();
      await sleep(60);
      expect([a.n, manager.has("a") && manager.get("a").config]).not.toEqual([2, 1]);
    });

    test("warns where it is shared, and so cannot have two values", async () => {
      const events: string[] = [];
      const shared = single(events);
      const options = serving({ a: shared, b: shared });
      await ExtensionManager.load({ ...options, invokeOnLoad: true, config: { a: 1, b: 2 } });
      expect(events).toEqual(["init 1"]);
      expect(options.logger.warnings).toEqual([
        expect.stringMatching(/"b".* Export a class or a factory/),
      ]);
    });
  });
});

test("two values have the same content exactly when Node finds them deeply equal", () => {
  const leaf = fc.constantFrom<() => unknown>(
    ...[0, 1, "", "Array", "end", null, undefined, NaN, Keeper].map((value) => () => value),
    () => new Date(1),
    () => new Date(2),
    () => /a/,
    () => /a/g,
    () => new URL("https://a.test"),
    () => new URL("https://b.test"),
    () => Buffer.from("a"),
    () => new Set([1]),
    () => new URLSearchParams("a=1"),
    () => new ArrayBuffer(1),
    () => new ArrayBuffer(2),
    () => new Map([[1, {}]]),
  );
  const { value } = fc.letrec<any>((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      leaf.map((make) => make()),
      fc.array(tie("value"), { maxLength: 2 }),
      fc.dictionary(fc.constantFrom("a", "end"), tie("value"), { noNullPrototype: true }),
    ),
  }));
  const values = fc.sample(value, { seed: 13, numRuns: 300 });
  const contents = values.map(contentOf);
  const wrong = values.flatMap((a, i) =>
    values
      .filter((b, j) => isSameContent(contents[i], contents[j]) !== isDeepStrictEqual(a, b))
      .map((b) => [a, b]),
  );
  expect(wrong).toEqual([]);

  const loop = () => ((self: any) => (self.self = self))({});
  expect(isSameContent(contentOf(loop()), contentOf(loop()))).toBe(true);
});
