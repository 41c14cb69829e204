import {
  contract,
  DriverManager,
  entryPoints,
  ExtensionManager,
  HookManager,
  ListSource,
  NamedExtensionManager,
  NameDispatchExtensionManager,
} from "longshore";
import { afterEach, describe, expect, test, vi } from "vitest";
import { failure, listing, recorder } from "../support/observe.js";
import { node, script } from "../support/process.js";
import { app, NS, pkg, plugin, REPO, tree } from "../support/tree.js";

const RENAMED = `The "${NS}" plugin "smtp" (the host) is now called "mail". Use the new name.`;
const sender = (label) => (config) => ({
  config,
  send: () => label,
  init({ needs }) {
    Object.assign(this, needs);
  },
});
const mail = { name: "mail", formerNames: ["smtp"], value: sender("mail") };
const fax = { name: "fax", value: sender("fax") };
const given = (entries: object[] = [fax, mail]) => ({
  ...listing(entries),
  invokeOnLoad: true as const,
});

afterEach(() => void vi.unstubAllEnvs());

describe("a former name", () => {
  const all = (options, more) => ExtensionManager.load<any>({ ...options, ...more });
  const listed = (options, plugins) =>
    all(options, {
      sources: [new ListSource({ namespace: NS, plugins, sources: options.sources })],
    });

  test.for<[string, (options) => Promise<unknown>, unknown]>([
    ["name", async (o) => (await DriverManager.load({ ...o, name: "smtp" })).names(), ["mail"]],
    [
      "names",
      async (o) => {
        const named = await NamedExtensionManager.load({
          ...o,
          names: ["smtp", "fax", "mail"],
          nameOrder: true,
        });
        return [named.names(), named.missingNames, named.status().problems];
      },
      [["mail", "fax"], [], []],
    ],
    [
      "a hook's name",
      async (o) => (await HookManager.load({ ...o, name: "smtp" })).get("smtp").length,
      1,
    ],
    [
      "get and has",
      async (o) => {
        const m = await all(o, {});
        return [m.get("smtp").name, m.has("smtp"), m.entries().length];
      },
      ["mail", true, 2],
    ],
    [
      "dispatch",
      async (o) => {
        const manager = await NameDispatchExtensionManager.load<any>({
          ...o,
          onUndelivered: expect.unreachable,
        });
        return [
          ...new Set(Array.from({ length: 150 }, () => manager.mapMethod(["smtp"], "send")).flat()),
          manager.bind(["smtp"], "send")(),
        ];
      },
      ["mail", ["mail"]],
    ],
    ["config", async (o) => (await all(o, { config: { smtp: 1 } })).get("mail").obj.config, 1],
    [
      "a function for config",
      async (o) =>
        (await all(o, { config: async ({ name }) => ({ smtp: 1 })[name] })).get("mail").obj.config,
      1,
    ],
    ["allow", async (o) => (await all(o, { allow: ["smtp"] })).names(), ["mail"]],
    ["deny", async (o) => (await all(o, { deny: [{ name: "smtp" }] })).names(), ["fax"]],
    [
      "LONGSHORE_DISABLE",
      async (o) => (vi.stubEnv("LONGSHORE_DISABLE", `${NS}:smtp`), (await all(o, {})).names()),
      ["fax"],
    ],
    [
      "a list",
      async (o) =>
        (
          await listed(o, [
            ["smtp", 1],
            ["mail", 2],
          ])
        ).map(({ name, config }) => [name, config]),
      [
        ["mail", 1],
        ["mail#2", 2],
      ],
    ],
    [
      "entryPoints",
      async (o) => entryPoints({ ...o, name: "smtp" }).map(({ name }) => name),
      ["mail"],
    ],
  ])("works in %s, with one warning", async ([, use, expected]) => {
    const options = given();
    expect([await use(options), options.logger.warnings]).toEqual([expected, [RENAMED]]);
  });

  test("works in needs, under the name that is written there", async () => {
    const options = given([{ ...fax, needs: ["smtp"] }, mail]);
    const manager = await all(options, {});
    await manager.reload();
    expect([manager.get("fax").obj.smtp, options.logger.warnings]).toEqual([
      manager.get("mail").obj,
      [RENAMED],
    ]);
  });

  test("in needs is explained where its plugin is denied", async () => {
    const { problems } = await all(given([{ ...fax, needs: ["smtp"] }, mail]), { deny: ["smtp"] });
    expect(problems[0]!.error.message).toContain('needs "smtp", which is denied');
  });

  test("gives no warning where it is not used", async () => {
    const options = given();
    await all(options, { allow: ["*"], config: { mail: 1 } });
    expect(options.logger.warnings).toEqual([]);
  });

  test("gives way to a plugin that really has it, even a denied one", async () => {
    const options = given([mail, { name: "smtp", value: sender("real") }]);
    const both = await all(options, { config: { smtp: 1 } });
    expect([both.get("smtp").obj.send(), both.get("mail").config]).toEqual(["real", undefined]);
    const denied = await all(options, { deny: ["smtp"] });
    expect([denied.names(), denied.has("smtp"), options.logger.warnings]).toEqual([
      ["mail"],
      false,
      [],
    ]);
  });

  test("gives way to the new one in config, and says so", async () => {
    const options = given();
    expect((await all(options, { config: { smtp: 1, mail: 2 } })).get("mail").config).toBe(2);
    expect(options.logger.warnings).toContainEqual(expect.stringContaining("has both"));
  });

  test("that two plugins claim stands for neither, and that of a denied plugin says why", async () => {
    const split = given([mail, { ...fax, formerNames: ["smtp"] }]);
    expect((await failure(DriverManager.load({ ...split, name: "smtp" }))).message).toMatch(
      /once had that name: mail .*, fax/,
    );
    expect(
      (await failure(DriverManager.load({ ...given(), name: "smtp", deny: ["mail"] }))).message,
    ).toMatch(/"mail" .* is denied/);
  });

  test("keeps a running plugin in service when an upgrade renames it", async () => {
    const dir = app({ p: plugin("smtp", "export default class {}") });
    const upgrade = {
      name: "p",
      version: "2.0.0",
      type: "module",
      entryPoints: { [NS]: { mail: { target: "./index.js:New", formerNames: ["smtp"] } } },
    };
    const { stdout } = await script(
      dir,
      `import { writeFileSync } from "node:fs"; import { DriverManager } from "longshore";
      const manager = await DriverManager.load({ namespace: "${NS}", name: "smtp", invokeOnLoad: true });
      const { driver } = manager;
      writeFileSync("node_modules/p/package.json", ${JSON.stringify(JSON.stringify(upgrade))});
      const { needsRestart } = await manager.reload();
      console.log(manager.driver === driver, manager.names(), manager.has("smtp"), needsRestart.length);`,
    );
    expect(stdout).toBe("true [ 'mail' ] true 1\n");
  });

  test("is kept by a generated registry, as a deprecation is", async () => {
    const dir = app({
      p: plugin("mail", "export default 1;", { formerNames: ["smtp"], deprecated: "Use chat" }),
    });
    await node([`${REPO}/dist/cjs/bin.js`, "generate", "--out", "plugins.js"], { cwd: dir });
    const { stdout, stderr } = await script(
      dir,
      `import { DriverManager } from "longshore"; import plugins from "./plugins.js";
      console.log((await DriverManager.load({ namespace: "${NS}", name: "smtp", sources: [plugins] })).driver);`,
    );
    expect([stdout, stderr]).toEqual([
      "1\n",
      expect.stringMatching(/is now called "mail".*\n.* is deprecated: Use chat\.\n$/),
    ]);
  });
});

test("a deprecated plugin warns once, and only if it loads", async () => {
  const options = given([fax, { ...mail, deprecated: "Use chat." }]);
  await DriverManager.load({ ...options, name: "fax" });
  let count = 0;
  const manager = await ExtensionManager.load({ ...options, config: () => count++ });
  await manager.reload();
  expect(options.logger.warnings).toEqual([
    `The "${NS}" plugin "mail" (the host) is deprecated: Use chat.`,
  ]);
});

test("either key with another shape is passed over", async () => {
  const root = app({ p: plugin("a", "export default 1;", { formerNames: "b", deprecated: true }) });
  const logger = recorder();
  const manager = await ExtensionManager.load({ namespace: NS, root, logger });
  expect([manager.names(), manager.has("b"), manager.problems, logger.warnings]).toEqual([
    ["a"],
    false,
    [],
    [],
  ]);
});

describe("a plugin that extends another version of its contract", () => {
  const version = (version, Base: any = Object) =>
    contract({ namespace: NS, version })(class Channel extends Base {});
  const [v1, v11, v2] = [version("1.0.0"), version("1.1.0"), version("2.0.0")];
  const v2OnV1 = version("2.0.0", v1);

  test.for<[any, any, boolean]>([
    [v1, v2, true],
    [v2, v1, true],
    [v1, v2OnV1, true],
    [v1, v11, false],
    [v2OnV1, v1, false],
    [Object, v2, false],
  ])("loads, with a warning if the versions do not fit (%#)", async ([Base, host, warns]) => {
    const options = given([{ name: "p", value: class extends Base {} }]);
    expect((await ExtensionManager.load({ ...options, contract: host })).names()).toEqual(["p"]);
    expect(options.logger.warnings).toEqual(
      warns ? [expect.stringMatching(/extends version \d\.0\.0 .* has version \d/)] : [],
    );
  });
});

test.for([
  ["its import", "throw new Error('no');"],
  ["its start", "export default class { constructor() { throw new Error('no'); } }"],
  ["its contract", "export default class {}"],
])("a peer range that is not met is in the error of %s", async ([, source]) => {
  const peerDependencies = { api: "^2.4.0", fits: "^1", absent: "^1", tagged: "next" };
  const root = app({
    api: {},
    fits: {},
    tagged: {},
    p: plugin("a", source!, {}, { peerDependencies }),
  });
  const Job = contract({ namespace: NS, methods: ["run"] })(
    class {
      run() {}
    },
  );
  const { message } = await failure(
    DriverManager.load({ contract: Job, name: "a", root, invokeOnLoad: true }),
  );
  expect(message.match(/the peer .*? installed/g)).toEqual([
    "the peer api ^2.4.0, but 1.0.0 is installed",
  ]);
});

test.for([
  { "package.json": { name: "top", workspaces: ["*"] } },
  { ...pkg("."), "pnpm-workspace.yaml": "" },
])("a search from a workspace's root that finds nothing mentions `root`", async (files) => {
  const { message } = await failure(
    DriverManager.load({ namespace: NS, name: "a", root: tree(files) }),
  );
  expect(message).toMatch(/root of a workspace.*set `root`/);
});
