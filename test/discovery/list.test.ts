import { pathToFileURL } from "node:url";
import {
  DriverManager,
  entryPoints,
  ExtensionManager,
  filterSource,
  ListSource,
  PackageSource,
  watch,
} from "longshore";
import { afterEach, describe, expect, test, vi } from "vitest";
import { failure, listing, recorder, thrower } from "../support/observe.js";
import { app, NS, pkg, plugin, write } from "../support/tree.js";

const factory = (label: string) =>
  `export default (config) => ({ label: "${label}", config }); export const Named = () => ({ label: "${label}:Named" });`;
const library = (label: string, more = {}) => ({
  main: "index.js",
  contents: { "index.js": factory(label), "sub.js": factory("sub") },
  ...more,
});

const root = app(
  {
    declares: plugin("http", factory("declared"), { priority: 9 }),
    faulty: { entryPoints: { [NS]: { broken: 5 } } },
    ...Object.fromEntries(
      [
        "css-http",
        "css-nested",
        "nested",
        "plain",
        "css-url",
        "@acme/css-toc",
        "@acme/plain",
        "@acme/css",
        "broken",
        "constructor",
      ].map((name) => [name, library(name)]),
    ),
  },
  {},
  {
    "local.js": factory("local"),
    "conf/tool.json": "{}",
    "conf/near.js": factory("near"),
    ...pkg("own", {
      name: "own-plugin",
      exports: "./sub.js",
      contents: { "sub.js": factory("own") },
    }),
  },
);

function options(plugins, more = {}) {
  const sources = [new ListSource({ namespace: NS, plugins, prefix: "css-", root, ...more })];
  return { namespace: NS, sources, invokeOnLoad: true as const, logger: recorder() };
}
const load = (plugins, more = {}, managers = {}) =>
  ExtensionManager.load<any>({ ...options(plugins, more), ...managers });
const shown = (manager) =>
  [...manager].map(({ name, obj }) =>
    [name, obj.label, obj.config].filter((part) => part !== undefined),
  );

afterEach(() => void vi.unstubAllEnvs());

describe("text in a list", () => {
  test.each([
    ["http", "declared"],
    ["nested", "css-nested"],
    ["css-nested", "css-nested"],
    ["plain", "plain"],
    ["url", "css-url"],
    ["@acme/toc", "@acme/css-toc"],
    ["@acme/plain", "@acme/plain"],
    ["nested:Named", "css-nested:Named"],
    ["plain/sub.js", "sub"],
    ["@acme", "@acme/css"],
    ["declares", "declared"],
    ["constructor", "constructor"],
    ["./local.js", "local"],
    ["./local", "local"],
    [".\\local.js:Named", "local:Named"],
    [`${root}/local.js`, "local"],
    [pathToFileURL(`${root}/local.js`).href, "local"],
    ["./own", "own"],
  ])("%s is %s, with or without waiting", async (text, label) => {
    for (const manager of [await load([text]), ExtensionManager.loadSync(options([text]))])
      expect([shown(manager), manager.problems]).toEqual([[[text, label]], []]);
  });

  test("is found from the configuration file", async () => {
    const manager = await load(["./near.js", "../local.js", "nested", "http"], {
      root: `${root}/conf/tool.json`,
    });
    expect(manager.map(({ obj }) => obj.label)).toEqual([
      "near",
      "local",
      "css-nested",
      "declared",
    ]);
  });

  test("gives an entry that belongs to its package", () => {
    const entries = entryPoints(options(["nested", ["http", {}, "web"], "./local.js"]));
    expect(entries.map(({ id, target }) => [id, target])).toEqual([
      [`css-nested:${NS}:nested`, "css-nested"],
      [`declares:${NS}:web`, "./index.js"],
      [`the host:${NS}:./local.js`, "./local.js"],
    ]);
  });

  test("that is not found costs only itself, and the error lists what was tried", async () => {
    const manager = await load(["htpp", "./gone.js", "plain", "__proto__", "./local.js:no name"]);
    expect(manager.names()).toEqual(["plain"]);
    expect(manager.problems.map(({ error }) => error.code)).toEqual(
      Array(4).fill("LONGSHORE_NO_MATCHES"),
    );
    const [name, file] = manager.problems.map(({ error }) => error.message);
    expect(name).toMatch(
      /Tried an entry point .* "css-htpp" and the package "htpp" from .* Did you mean "http"/,
    );
    expect(file).toContain(`${root}/gone.js`);
    expect(
      (await failure(DriverManager.load({ ...options(["htpp"]), name: "htpp" }))).message,
    ).toContain('"css-htpp"');
  });

  test("that several offer is the one with the prefix, and needs no disk if the sources have its package", async () => {
    const from = (name) => ({ name: "same", package: { name }, value: { label: name } });
    const { sources } = listing([from("other"), from("css-same")]);
    expect(shown(await load(["same", "other"], { sources }))).toEqual([
      ["same", "css-same"],
      ["other", "other"],
    ]);
  });

  test("is never taken for a package where its entry point is faulty or denied", async () => {
    const sources = [filterSource(new PackageSource({ root }), { deny: ["http"] })];
    const manager = await load(["broken", "http"], { sources });
    expect([manager.names(), manager.problems.map(({ error }) => error.code)]).toEqual([
      [],
      ["LONGSHORE_MANIFEST"],
    ]);
    expect(() => manager.get("http")).toThrow(/denied/);
  });
});

describe("the items", () => {
  test("keep their order, names and configs, and a repeat runs twice", async () => {
    function inline(config) {
      return { label: "fn", config };
    }
    const manager = await load([
      ["plain", 1],
      false,
      ["plain", 2],
      null,
      ["http", 3, "primary"],
      undefined,
      ["nested", false],
      [inline, 4],
      { name: "object", label: "object" },
      { label: "nameless", run() {} },
    ]);
    expect(shown(manager)).toEqual([
      ["plain", "plain", 1],
      ["plain#2", "plain", 2],
      ["primary", "declared", 3],
      ["inline", "fn", 4],
      ["object", "object"],
      ["anonymous", "nameless"],
    ]);
    expect(() => manager.get("nested")).toThrow(/turned off in the list/);
  });

  test("may be a preset, and warn of a config that cannot reach an object", async () => {
    const given = options([[{ label: "preset", plugins: [() => {}] }, { stage: 0 }]]);
    expect((await ExtensionManager.load(given)).names()).toEqual(["anonymous"]);
    expect(given.logger.warnings).toEqual([expect.stringContaining("does not reach it")]);
  });

  test("may be the keys of an object", async () => {
    const manager = await load({
      plain: { a: 1 },
      nested: true,
      url: false,
      http: null,
      constructor: {},
    });
    expect(shown(manager)).toEqual([
      ["plain", "plain", { a: 1 }],
      ["nested", "css-nested"],
      ["http", "declared"],
      ["constructor", "constructor", {}],
    ]);
  });

  test("give way to the `config` option, which does not warn of one that is off or missing", async () => {
    const given = {
      ...options([["plain", 1], ["nested", 1], ["url", false], "gone"]),
      config: { plain: 2, url: 2, gone: 2 },
    };
    expect((await ExtensionManager.load(given)).map(({ config }) => config)).toEqual([2, 1]);
    expect(given.logger.warnings).toHaveLength(1);
  });

  test.each([
    [42, /plugins\[0\] is left out: it is a number/],
    [true, /it is true/],
    ["", /its name is empty/],
    [[], /a list of 0 parts/],
    [["plain", { key: "s3cret" }, "a", "b"], /plugins\[0\] \("plain"\) .* 4 parts/],
    [["plain", "a", { key: "s3cret" }], /third part must be a name/],
    [[["plain", "s3cret"]], /it is a list/],
    [{ plain: { key: "s3cret" } }, /no code in it, and the keys "plain"/],
    [{ name: "plain", options: { key: "s3cret" } }, /the keys "name", "options"/],
  ])("%j is a wrong shape, which costs only itself", async (item, message) => {
    const manager = await load([item, "nested"]);
    const [{ error }] = manager.problems as any;
    expect([manager.names(), error.code, error.issues[0].path]).toEqual([
      ["nested"],
      "LONGSHORE_CONFIG",
      [0],
    ]);
    expect(error.message).toMatch(message);
    expect(error.message).toContain('["name", { option: true }]');
    expect(error.message).not.toContain("s3cret");
  });

  test("may be absent, but not of another kind", async () => {
    const empty = await load(undefined);
    expect(() => empty.map(String)).toThrow(/The list of plugins is empty/);
    expect(() => options("plain, nested")).toThrow(/must be a list such as .* but it is a string/);
  });

  test("start after those that they need, under any name, and are called in the list's order", async () => {
    const { sources } = listing([
      {
        name: "api",
        needs: ["db"],
        value: () => ({
          init({ needs }) {
            Object.assign(this, needs);
          },
        }),
      },
      { name: "db", value: () => ({}) },
    ]);
    const manager = await load(["api", ["db", {}, "main"]], { sources });
    expect(manager.names()).toEqual(["api", "main"]);
    expect(manager.get("api").obj.db).toBe(manager.get("main").obj);
  });
});

test("policy sees a listed plugin under its package and each of its names", async () => {
  const plugins = ["plain", "plain", ["plain", 1, "alias"], "nested"];
  const names = async (policy) => (await load(plugins, {}, policy)).names();
  expect(await names({ deny: ["plain"] })).toEqual(["nested"]);
  expect(await names({ allow: ["plain"], deny: ["alias"] })).toEqual(["plain", "plain#2"]);
  expect(await names({ allow: [{ package: "css-*" }] })).toEqual(["nested"]);
  const spellings = ["css-nested", "nested:Named", "declares"];
  expect((await load(spellings, {}, { deny: ["nested", "http"] })).names()).toEqual([]);
  vi.stubEnv("LONGSHORE_DISABLE", `${NS}:plain,${NS}:gone`);
  expect(await names({})).toEqual(["nested"]);
  expect((await load(["gone"])).problems).toEqual([]);
});

describe("a function as the list", () => {
  test("is read at each reload, which keeps what has not changed", async () => {
    let plugins: unknown = [["plain", { a: 1 }], ["nested", 1], "./local.js", "url"];
    const manager = await load(() => plugins);
    const before = manager.map(({ obj }) => obj);
    plugins = ["./local.js", ["nested", 2], ["plain", { a: 1 }]];
    await manager.reload();
    expect(manager.map(({ obj }) => before.indexOf(obj))).toEqual([2, -1, 0]);
    expect(manager.get("nested").obj.config).toBe(2);
  });

  test.each([
    [thrower(new SyntaxError("Unexpected end of JSON")), /Unexpected end of JSON/],
    [() => "plain", /must be a list/],
    [async () => [], /Take out `async`/],
  ])("leaves the plugins running if it fails", async (broken, message) => {
    let read: () => unknown = () => [["plain", 1]];
    const manager = await load(() => read());
    const { extensions } = manager;
    read = broken;
    await manager.reload();
    expect(manager.extensions[0]).toBe(extensions[0]);
    expect(manager.problems[0].error.message).toMatch(message);
  });

  test("never goes on with the config of a repeat that was taken out", async () => {
    const picky = (config) => (config === "typo" ? thrower(new Error("no"))() : { config });
    let plugins = [
      [picky, "taken out"],
      [picky, "kept"],
    ];
    const manager = await load(() => plugins);
    plugins = [[picky, "typo"]];
    await manager.reload();
    expect([manager.names(), manager.problems.length]).toEqual([[], 1]);
  });

  test("is watched for mistakes, which hold no other change back", async () => {
    let plugins = ["./local.js"];
    const { namespace, sources, logger } = options(() => plugins);
    const listener = vi.fn();
    using _ = watch({ namespace, sources, logger, interval: 5 }, listener);
    plugins = ["./local.js", "typo"];
    await vi.waitFor(() => expect(logger.warnings).toEqual([expect.stringContaining('"typo"')]), {
      interval: 5,
    });
    plugins = ["typo", "other typo"];
    await vi.waitFor(() => expect(listener).toHaveBeenCalledOnce(), { interval: 5 });
    expect(logger.warnings).toHaveLength(1);
  });

  test("is watched for new items, configs, places and edited files", async () => {
    write(root, { "edited.js": factory("one") });
    let plugins: unknown[] = [["plain", { a: 1 }], "nested", "./edited.js"];
    const seen: string[] = [];
    const { namespace, sources } = options(() => structuredClone(plugins));
    using _ = watch({ namespace, sources, interval: 5 }, (changes) =>
      seen.push(
        Object.values(changes)
          .map((entries: any) => entries.map(({ name }) => name))
          .join("|"),
      ),
    );
    const after = async (change: () => unknown) => {
      change();
      await vi.waitFor(() => expect(seen).toHaveLength(1), { interval: 5 });
      return seen.pop();
    };
    expect(await after(() => (plugins[0] = ["plain", { a: 2 }]))).toBe("||plain");
    expect(await after(() => (plugins = [plugins[1], plugins[0], plugins[2], "./local.js"]))).toBe(
      "./local.js||nested,plain",
    );
    expect(await after(() => write(root, { "edited.js": factory("two, longer") }))).toBe(
      "||./edited.js",
    );
  });
});
