import { execFileSync } from "node:child_process";
import { chmodSync, rmSync } from "node:fs";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import {
  clearDiscoveryCache,
  DriverManager,
  entryPoints,
  ExtensionManager,
  UsageError,
} from "longshore";
import { describe, expect, test } from "vitest";
import { failure, recorder } from "../support/observe.js";
import { node, script } from "../support/process.js";
import { app, link, NS, offering, pkg, plugin, REPO, tree, write } from "../support/tree.js";

const names = (root, options = {}) =>
  entryPoints({ root, namespace: NS, logger: recorder(), ...options }).map(({ name }) => name);

test("the root comes first, then packages by code unit, then entries as declared", () => {
  const root = app(
    { b: offering("b2", "b1"), Z: offering("Z"), "@s/x": offering("x"), a: offering("a") },
    offering("own"),
  );
  expect(names(root)).toEqual(["own", "x", "Z", "a", "b2", "b1"]);
});

test("the order does not depend on the order of installing or declaring", () => {
  const all = ["@s/a", "B", "a", "a-b", "a.b", "c"];
  const shuffled = fc.shuffledSubarray(all, { minLength: all.length });
  fc.assert(
    fc.property(shuffled, shuffled, (installed, declared) => {
      const dependencies = Object.fromEntries(declared.map((name) => [name, "*"]));
      const root = app(Object.fromEntries(installed.map((name) => [name, offering(name)])), {
        dependencies,
      });
      expect([names(root), names(root, { scan: "installed" })]).toEqual([all, all]);
    }),
    { seed: 3, numRuns: 25 },
  );
});

describe("the dependency walk", () => {
  const root = () =>
    tree({
      ...pkg(".", {
        name: "app",
        dependencies: { preset: "*", library: "*", absent: "*" },
        optionalDependencies: { optional: "*" },
        peerDependencies: { peer: "*" },
        devDependencies: { dev: "*" },
      }),
      ...pkg("node_modules/preset", {
        entryPoints: {},
        dependencies: { nested: "*", hoisted: "*" },
        devDependencies: { unused: "*" },
      }),
      ...pkg("node_modules/preset/node_modules/nested", {
        ...offering("nested"),
        dependencies: { preset: "*" },
      }),
      ...pkg("node_modules/library", { dependencies: { stowaway: "*" } }),
      ...Object.assign(
        {},
        ...["hoisted", "optional", "peer", "dev", "unused", "stowaway"].map((name) =>
          pkg(`node_modules/${name}`, offering(name)),
        ),
      ),
    });

  test("descends through presets, even in a cycle, and through nothing else", () => {
    expect(names(root())).toEqual(["dev", "hoisted", "nested", "optional", "peer"]);
    expect(entryPoints({ root: root(), name: "nested" })[0]!.via).toEqual(["app", "preset"]);
  });

  test("the installed scan adds what is undeclared", () => {
    expect(names(root(), { scan: "installed" })).toEqual([
      "dev",
      "hoisted",
      "nested",
      "optional",
      "peer",
      "stowaway",
      "unused",
    ]);
  });

  test("an error says what is undeclared and what is not installed", async () => {
    const { message } = await failure(
      DriverManager.load({ root: root(), namespace: NS, name: "stowaway" }),
    );
    expect(message).toContain(
      `stowaway 1.0.0, which offers "stowaway", is installed but undeclared.`,
    );
    expect(message).toContain("Declared but not installed: absent.");
  });

  test("an error points out a mistyped namespace", async () => {
    const manager = await ExtensionManager.load({ root: root(), namespace: "app.plugin" });
    expect(() => manager.map(() => 1)).toThrow(
      `No package declares the namespace "app.plugin". Did you mean "${NS}"?`,
    );
  });
});

test("the installed scan climbs, and a nearer package hides one of its name", () => {
  const top = tree({
    ...pkg("node_modules/a", offering("far a")),
    ...pkg("node_modules/@s/b", offering("b")),
    ...pkg("node_modules/.a-retired1", offering("retired")),
    ...pkg("app"),
    ...pkg("app/node_modules/a", offering("near a")),
  });
  expect(names(`${top}/app`, { scan: "installed" })).toEqual(["b", "near a"]);
});

test("two routes to a folder, or two copies of a release, count once; two releases have two ids", () => {
  const presetOf = (name) => ({ entryPoints: {}, dependencies: { [name]: "*" } });
  const root = app(
    { a: offering("a"), x: presetOf("a"), y: presetOf("a") },
    { devDependencies: { alias: "*" } },
    {
      "node_modules/alias": link("a"),
      ...pkg("node_modules/x/node_modules/a", offering("a")),
      ...pkg("node_modules/y/node_modules/a", { ...offering("a"), version: "2.0.0" }),
    },
  );
  expect(entryPoints({ root }).map((entry) => [entry.id, entry.package.version])).toEqual([
    [`a:${NS}:a`, "1.0.0"],
    [`a:${NS}:a#2`, "2.0.0"],
  ]);
});

test("strays, bad links, pipes and odd names stop nothing", () => {
  const odd = ["dangling", "loop", "stray", "empty", "folder", "pipe", "../escape"];
  const root = app(
    { good: offering("good") },
    { devDependencies: Object.fromEntries(odd.map((name) => [name, "*"])) },
    {
      "node_modules/dangling": link("nowhere"),
      "node_modules/loop": link("loop"),
      "node_modules/@loop": link("@loop"),
      "node_modules/stray": "a file",
      "node_modules/@stray": "a file",
      "node_modules/empty/package.json": "",
      "node_modules/folder/package.json/inside": "",
      "node_modules/pipe/readme": "",
      ...pkg("escape", offering("escaped")),
    },
  );
  execFileSync("mkfifo", [`${root}/node_modules/pipe/package.json`]);
  expect([names(root), names(root, { scan: "installed" })]).toEqual([["good"], ["good"]]);
});

test("an unreadable package is reported, and hides no neighbour", async () => {
  const root = app({ a: offering("a"), locked: offering("locked"), z: offering("z") });
  chmodSync(root, 0o755);
  chmodSync(`${root}/node_modules/locked/package.json`, 0);
  const { stdout, stderr } = await script(
    root,
    `import { entryPoints } from "longshore";
     if (process.getuid() === 0) process.setuid(65534); // Root may read anything.
     console.log(entryPoints().map(({ name }) => name).join());`,
  );
  expect(stdout).toBe("a,z\n");
  expect(stderr).toMatch(/locked\/package.json, at the whole file: it cannot be read \(EACCES/);
});

test("discovery runs no plugin, and one scan is shared until it is cleared", () => {
  const root = app({ a: plugin("a", "throw new Error('imported');") });
  const [first] = entryPoints({ root });
  rmSync(`${root}/node_modules/a`, { recursive: true });
  expect(entryPoints({ root })[0]).toBe(first);
  clearDiscoveryCache();
  expect(entryPoints({ root })).toEqual([]);
});

test("importing longshore prints nothing, starts nothing and loads no library", async () => {
  const result = await script(
    app({}),
    `import { createRequire } from "node:module";
     import { createHook } from "node:async_hooks";
     const timers = [];
     createHook({ init: (_, type) => /Timeout|Immediate/.test(type) && timers.push(type) }).enable();
     await import("longshore");
     const loaded = Object.keys(createRequire(process.cwd() + "/").cache).filter((file) => file.includes("node_modules"));
     if (timers.length + loaded.length > 0) console.log(timers, loaded);`,
  );
  expect(result).toEqual({ code: 0, stdout: "", stderr: "" });
});

describe("roots", () => {
  test("a folder, a file or a URL stands for the nearest real package", () => {
    const root = app(
      { a: offering("a") },
      {},
      { "dist/package.json": { type: "module" }, "dist/deep/main.js": "" },
    );
    const url = pathToFileURL(`${root}/dist/deep/main.js`);
    for (const given of [`${root}/dist`, `${root}/dist/deep/main.js`, url, url.href])
      expect(names(given)).toEqual(["a"]);
  });

  test("several are taken in the order given", () => {
    expect(names([app({ z: offering("z") }), app({ a: offering("a") })])).toEqual(["z", "a"]);
  });

  test.for<[object, RegExp]>([
    [{ root: "/no/such/folder" }, /does not exist/],
    [{ root: "https://example.com/" }, /a path or a file: URL/],
    [{ root: [] }, /at least one/],
    [{ scan: "all" }, /"dependencies" or "installed"/],
    [{ logger: {} }, /debug, warn and error/],
    [{ sources: [[]] }, /`find` method/],
  ])("a bad option is refused: %j", ([options, message]) => {
    expect(() => entryPoints(options)).toThrow(UsageError);
    expect(() => entryPoints(options)).toThrow(message);
  });

  const MAIN = `import { entryPoints } from "longshore"; console.log(entryPoints().map(({ name }) => name).join());`;
  const listed = async (args, cwd) => (await node(args, { cwd })).stdout.trim();

  test("the default is the main script's package, whatever the working directory", async () => {
    const root = app({ a: offering("a") }, {}, { "src/main.js": MAIN });
    const elsewhere = app({ other: offering("other") });
    expect(await listed([`${root}/src/main.js`], elsewhere)).toBe("a");
    expect(await listed([`${root}/src/main`], "/")).toBe("a");
  });

  test("with no main script it is the working directory", async () => {
    const other = app({ other: offering("other") });
    expect(
      await listed(["--input-type=module", "-e", MAIN, other], app({ a: offering("a") })),
    ).toBe("a");
  });

  test("an installed tool adds the project that installed it, or the package in it that is current", async () => {
    const tool = {
      ...offering("tool"),
      devDependencies: { hoisted: "*" },
      contents: { "bin.js": MAIN },
    };
    const root = app(
      { a: offering("a"), tool },
      {},
      {
        ...pkg("node_modules/hoisted", offering("hoisted")),
        ...pkg("packages/inner", offering("inner")),
        "node_modules/.bin/tool": link("../tool/bin.js"),
      },
    );
    const bin = `${root}/node_modules/.bin/tool`;
    expect(await listed([bin], root)).toBe("tool,a");
    expect(await listed([bin], app({ other: offering("other") }))).toBe("tool,a");
    expect(await listed([bin], `${root}/packages/inner`)).toBe("tool,inner");
  });

  test("a script outside any package is told so", async () => {
    const dir = write(tree({ "main.mjs": MAIN }), { "node_modules/longshore": link(REPO) });
    expect((await node([`${dir}/main.mjs`])).stderr).toContain(
      `There is no package.json at or above ${dir}`,
    );
  });
});
