import { readFileSync, rmSync } from "node:fs";
import { DriverManager, entryPoints, ExtensionManager } from "longshore";
import { describe, expect, test } from "vitest";
import { failure, recorder } from "../support/observe.js";
import { run, script } from "../support/process.js";
import { app, NS, pkg, plugin, REPO, write } from "../support/tree.js";

const library = (value: string, more = {}) => ({
  contents: {
    "index.js": `export default "${value}"; export const full = "${value} in full";`,
    "lite.js": 'export default "lite";',
  },
  main: "index.js",
  ...more,
});
const libraries = (...names: string[]) =>
  Object.fromEntries(names.map((name) => [name, library(name)]));
const declaring = (entries: object) => ({ entryPoints: { [NS]: entries } });
const found = (root: string, options = {}) =>
  entryPoints({ namespace: NS, root, logger: recorder(), ...options }).map(
    ({ name, package: from }) => `${name}=${from.name}`,
  );
const loaded = async (root: string, options = {}) =>
  Object.fromEntries(
    (await ExtensionManager.load({ namespace: NS, root, ...options })).map(({ name, plugin }) => [
      name,
      plugin,
    ]),
  );

describe("a pattern", () => {
  test("makes an entry of each matching dependency, which belongs to that package", async () => {
    const root = app(
      {
        ...libraries("md-b", "md-a", "@acme/md-toc", "@types/md-a", "md-", "other"),
        "md-c": library("c", { version: "2.1.0" }),
      },
      declaring({ "*": { target: "md-*:full", priority: 3, description: "From npm" } }),
    );
    expect(found(root)).toEqual(["@acme/toc=@acme/md-toc", "a=md-a", "b=md-b", "c=md-c"]);
    expect(entryPoints({ root, name: "c" })[0]).toMatchObject({
      id: `md-c:${NS}:c`,
      target: "md-c:full",
      priority: 3,
      description: "From npm",
      package: { name: "md-c", version: "2.1.0", dir: `${root}/node_modules/md-c` },
      via: ["app"],
    });
    expect((await loaded(root)).a).toBe("md-a in full");
    expect(found(root, { deny: [{ package: "md-*" }] })).toEqual(["@acme/toc=@acme/md-toc"]);
  });

  test.each([
    [{ "*": "@keyv/*" }, { redis: "@keyv/redis" }],
    [{ "*": "@*/redis" }, { keyv: "@keyv/redis" }],
    [{ "x-*-$&": "*-it" }, { "x-do-$&": "do-it" }],
    [{ "*": "md-*/lite.js" }, { a: "lite" }],
    [
      ["* = md-*", "first = do-it", "* = @keyv/*"],
      { a: "md-a", first: "do-it", redis: "@keyv/redis" },
    ],
    [{ "a*": "md-a" }, { "a*": "md-a" }],
  ])("%j", async (entries, expected) => {
    const root = app(libraries("@keyv/redis", "md-a", "do-it"), declaring(entries));
    expect(Object.entries(await loaded(root))).toEqual(Object.entries(expected));
  });

  test("reaches the dependencies of the roots and of its own package, and no other's", async () => {
    const root = app(
      {
        host: {
          ...declaring({ "*": "md-*" }),
          dependencies: { "md-own": "*", "md-both": "*" },
          devDependencies: { "md-test": "*" },
        },
        preset: { entryPoints: {}, dependencies: { "md-deep": "*" } },
        ...libraries("md-both"),
      },
      { devDependencies: { "md-dev": "*" }, optionalDependencies: { "md-absent": "*" } },
      Object.assign(
        pkg("node_modules/host/node_modules/md-own", library("own")),
        pkg("extra/md-dropped", library("dropped", { name: "md-dropped" })),
        ...["md-dev", "md-deep", "md-test"].map((name) =>
          pkg(`node_modules/${name}`, library(name)),
        ),
      ),
    );
    expect(await loaded(root)).toEqual({ both: "md-both", dev: "md-dev", own: "own" });
    expect(Object.keys(await loaded(root, { scan: "installed", dirs: `${root}/extra` }))).toEqual([
      "both",
      "deep",
      "dev",
      "own",
      "test",
      "dropped",
    ]);
  });

  test("goes by the name that a package is installed under", async () => {
    const root = app(
      {
        "md-a": library("fork", { name: "fork", exports: "./index.js" }),
        other: library("no", { name: "md-b" }),
      },
      declaring({ "*": "md-*" }),
    );
    expect([found(root), await loaded(root)]).toEqual([["a=fork"], { a: "fork" }]);
  });

  test("gives way to what a package declares, and to what its own manifest spells out", () => {
    const root = app(
      {
        ...libraries("md-a", "md-b", "md-c"),
        "md-self": plugin("mine", ""),
        "md-else": { entryPoints: { "other.ns": { x: "./x.js" } } },
      },
      declaring({ "*": "md-*", full: "md-a:full", b: { data: 1 } }),
    );
    expect(found(root)).toEqual(["c=md-c", "else=md-else", "full=app", "b=app", "mine=md-self"]);
  });

  test("that two packages both have makes one entry", () => {
    const root = app(
      { host: declaring({ "*": "md-*" }), ...libraries("md-a") },
      declaring({ "*": "md-*" }),
    );
    expect(found(root)).toEqual(["a=md-a"]);
  });

  test("takes the project's version of a package over its own", async () => {
    const root = app(
      {
        host: { ...declaring({ "*": "md-*" }), dependencies: { "md-a": "*" } },
        "md-a": library("new", { version: "2.0.0" }),
      },
      {},
      pkg("node_modules/host/node_modules/md-a", library("old")),
    );
    expect([found(root), await loaded(root)]).toEqual([["a=md-a"], { a: "new" }]);
  });

  test("imports nothing to find its matches, and a driver imports only itself", async () => {
    const bomb = { contents: { "index.js": "globalThis.wasImported = true;" } };
    const root = app({ "md-bomb": bomb, ...libraries("md-a") }, declaring({ "*": "md-*" }));
    const { driver } = DriverManager.loadSync({ namespace: NS, root, name: "a" });
    expect([driver, (globalThis as any).wasImported]).toEqual(["md-a", undefined]);
  });

  test("holds each match to its platform and to `requires`", async () => {
    const root = app(
      { "md-a": library("a"), "md-b": library("b", { os: ["plan9"] }), core: {} },
      declaring({ "*": { target: "md-*", requires: { core: "^2" } } }),
    );
    const { problems, skipped } = await ExtensionManager.load({
      namespace: NS,
      root,
      logger: recorder(),
    });
    expect(problems[0].error.message).toMatch(/"a" \(md-a 1.0.0\) requires core \^2/);
    expect(skipped[0].entryPoint.name).toBe("b");
  });

  test("names the package to install for a name that is missing", async () => {
    const root = app({}, declaring({ "*": "@keyv/*" }));
    const { message } = await failure(DriverManager.load({ namespace: NS, root, name: "redis" }));
    expect(message).toContain('would take "@keyv/redis"');
    expect(
      (
        await failure(async () =>
          (await ExtensionManager.load({ namespace: NS, root })).map(String),
        )
      ).message,
    ).toContain("matches no dependency");
  });

  test.each([
    [{ "*": "./plugins/*.js" }, /DirectorySource/],
    [{ "*": "plugins/*.js" }, /DirectorySource/],
    [{ all: "md-*" }, /Write "\*": "md-\*"/],
    [{ "*": "*-md-*" }, /a single "\*"/],
  ])("%j is a fault that shows the right form", async (entries, message) => {
    const root = app(libraries("md-a"), declaring({ ...entries, good: "md-a" }));
    const manager = await ExtensionManager.load({ namespace: NS, root, logger: recorder() });
    expect(manager.names()).toEqual(["good"]);
    expect(manager.problems[0].error).toMatchObject({
      code: "LONGSHORE_MANIFEST",
      message: expect.stringMatching(message),
    });
  });
});

test("a reload follows installs and upgrades of matches, and outlasts a broken manifest", async () => {
  const host = { name: "host", ...declaring({ "*": "md-*" }) };
  const root = app({ host, ...libraries("md-a", "md-b", "md-c") });
  const late = `${root}/node_modules/md-c`;
  rmSync(late, { recursive: true });
  const manager = await ExtensionManager.load({ namespace: NS, root, logger: recorder() });
  const reload = async () =>
    Object.values(await manager.reload()).map((entries: any) =>
      entries.map(({ name }) => name).join(),
    );

  write(root, {
    ...pkg("node_modules/md-c", library("c")),
    ...pkg("node_modules/md-a", library("a", { version: "2.0.0" })),
  });
  rmSync(`${root}/node_modules/md-b`, { recursive: true });
  expect(await reload()).toEqual(["c", "b", "a"]);
  for (const broken of ["md-c", "host"]) {
    write(root, { [`node_modules/${broken}/package.json`]: '{ "name": ' });
    await reload();
    expect(manager.names()).toEqual(["a", "c"]);
    expect(manager.problems.map(({ error }) => error.message).join()).toContain(
      `${broken}/package.json`,
    );
  }
});

describe("the command line", () => {
  const project = () =>
    app(
      {
        ...libraries("md-a"),
        "md-alias": library("fork", { name: "fork" }),
        library: { dependencies: { "md-deep": "*" } },
      },
      declaring({
        first: { data: 1 },
        "*": "md-*",
        "x-*": "none-*",
        last: { data: 2, needs: ["a"] },
      }),
      pkg("node_modules/md-deep", library("deep")),
    );
  const cli = (cwd: string, ...args: string[]) =>
    run(process.execPath, [`${REPO}/dist/cjs/bin.js`, ...args], { cwd });

  test("shows where a match is declared", async () => {
    const root = project();
    const [report] = JSON.parse((await cli(root, "show", NS, "a", "--json")).stdout);
    expect(report).toMatchObject({
      manifest: `${root}/package.json`,
      file: `${root}/node_modules/md-a/index.js`,
      status: "loads",
    });
  });

  test.each(["doctor", "check"])(
    "%s imports each match, and notes a pattern that has none",
    async (command) => {
      const { ok, checked, findings } = JSON.parse(
        (await cli(project(), command, "--strict", "--json")).stdout,
      );
      expect([ok, checked]).toEqual([true, 4]);
      expect(findings.filter(({ kind }) => kind === "pattern")).toMatchObject([
        { message: expect.stringContaining("none-*") },
      ]);
    },
  );

  test("doctor and show follow needs, and point out a match with no default export", async () => {
    const root = app(
      { "md-a": { contents: { "index.js": "export const alert = () => {};" } } },
      declaring({ "*": { target: "md-*", needs: ["db"] }, db: { data: 1, needs: ["gone"] } }),
    );
    const { findings } = JSON.parse((await cli(root, "doctor", "--json")).stdout);
    expect(findings.slice(0, 3)).toMatchObject([
      { level: "error", message: expect.stringContaining('needs "db", which needs "gone"') },
      { level: "error", kind: "incompatible" },
      { level: "warning", message: expect.stringContaining("If one of alert is meant") },
    ]);
    expect(await cli(root, "show", NS, "a")).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/needs +db\n +status +fails/),
    });
  });

  test("generate gives what the disk gives, in the same order", async () => {
    const root = project();
    await cli(root, "generate", "--out", "registry.js");
    expect(readFileSync(`${root}/registry.js`, "utf8")).toContain('import("md-alias")');
    const { stdout: output } = await script(
      root,
      `import { ExtensionManager } from "longshore";
      import registry from "./registry.js";
      for (const sources of [undefined, [registry]])
        console.log((await ExtensionManager.load({ namespace: "${NS}", sources })).map((found) => found.entryPoint.id + found.plugin + found.entryPoint.needs).join());`,
    );
    const [disk, bundled] = output.trim().split("\n");
    expect([disk.split(",").length, bundled]).toEqual([4, disk]);
  });
});
