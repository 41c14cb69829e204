import { cpSync } from "node:fs";
import { entryPoints, ExtensionManager, watch } from "longshore";
import { afterEach, describe, expect, test, vi } from "vitest";
import { recorder } from "../support/observe.js";
import { node } from "../support/process.js";
import { app, NS, offering, pkg, plugin, REPO, tree, write } from "../support/tree.js";

afterEach(() => void vi.useRealTimers());

const MAIN = `import { ExtensionManager } from "longshore"; console.log((await ExtensionManager.load({ namespace: "${NS}" })).names().join());`;
const names = (options) => entryPoints({ namespace: NS, ...options }).map(({ name }) => name);

/** A project in `app`, with a real copy of Longshore. */
function deployed(more = {}) {
  const dir = tree({
    ...pkg("app", { dependencies: { longshore: "*", p: "*" }, contents: { "main.js": MAIN } }),
    ...pkg("app/node_modules/p", plugin("p", "export default 1;")),
    ...more,
  });
  for (const part of ["package.json", "dist"])
    cpSync(`${REPO}/${part}`, `${dir}/app/node_modules/longshore/${part}`, { recursive: true });
  return dir;
}

test.for<[string, object, string]>([
  ["in a package", pkg("tool"), "p"],
  ["in no package", {}, "p"],
  ["with plugins of its own", pkg("tool", offering("own")), "own,p"],
  [
    "that uses Longshore itself, and so is none",
    pkg("tool", { ...offering("own"), devDependencies: { longshore: "*" } }),
    "own",
  ],
])("a launcher %s", async ([, files, found]) => {
  const dir = deployed({ ...files, "tool/run.mjs": 'await import("../app/main.js");' });
  expect(await node([`${dir}/tool/run.mjs`], { cwd: "/" })).toEqual({
    code: 0,
    stdout: `${found}\n`,
    stderr: "",
  });
});

test("a script that depends on the project is no launcher", async () => {
  const dir = deployed({
    ...pkg("user", { ...offering("own"), dependencies: { app: "*" } }),
    "user/run.js": 'import "../app/main.js";',
  });
  expect((await node([`${dir}/user/run.js`])).stdout).toBe("own\n");
});

test("with Longshore in a layer, the working directory is a root too", async () => {
  const dir = deployed({
    ...pkg("task", offering("own")),
    "runtime/run.mjs": 'import "../app/main.js";',
  });
  const options = { cwd: `${dir}/task`, env: { NODE_PATH: `${dir}/app/node_modules` } };
  expect((await node([`${dir}/runtime/run.mjs`], options)).stdout).toBe("own,p\n");
});

describe("under the permission model", () => {
  const flag = process.allowedNodeEnvironmentFlags.has("--permission")
    ? "--permission"
    : "--experimental-permission";
  const run = (dir, ...allowed) =>
    node([flag, ...allowed.map((part) => `--allow-fs-read=${dir}/${part}`), `${dir}/app/main.js`]);

  test("the folders above the project may be hidden", async () => {
    expect(await run(deployed(), "app")).toMatchObject({ code: 0, stdout: "p\n" });
  });

  test("a hidden plugin is blamed on it", async () => {
    const { stderr } = await run(
      deployed(),
      "app/main.js",
      "app/package.json",
      "app/node_modules/longshore",
    );
    expect(stderr).toMatch(/permission model hides .*node_modules\/p.*--allow-fs-read/);
  });
});

describe("a package.json in a build folder", () => {
  const manifest = { name: "app", entryPoints: { [NS]: { x: "./dist/x.js" } } };
  const rootOf = (files) => {
    const dir = tree({ "package.json": manifest, "dist/x.js": "", ...files });
    return entryPoints({ root: `${dir}/dist/x.js` })[0]!.package.dir.slice(dir.length);
  };

  test("stands for the project if it is a copy, even an old one", () => {
    expect(rootOf({ "dist/package.json": { ...manifest, version: "0.1.0" } })).toBe("");
  });

  test("stands for itself if it has its own targets or packages", () => {
    expect(
      rootOf({ "dist/package.json": { ...manifest, entryPoints: { [NS]: { x: "./x.js" } } } }),
    ).toBe("/dist");
    expect(rootOf({ "dist/package.json": manifest, "dist/dist/x.js": "" })).toBe("/dist");
    expect(rootOf({ "dist/package.json": manifest, "dist/.git": "" })).toBe("/dist");
    expect(rootOf({ "dist/package.json": manifest, ...pkg("dist/node_modules/p") })).toBe("/dist");
  });
});

test("a root that is gone points to bundles", () => {
  expect(() => entryPoints({ root: "file:///no/such/build/main.js" })).toThrow(
    /In a bundle.*longshore generate/,
  );
});

test("a search that lacks its packages warns once, and only if it finds nothing", async () => {
  const options = {
    root: app({}, { ...offering("own"), dependencies: { absent: "*" } }),
    logger: recorder(),
  };
  await ExtensionManager.load({ ...options, namespace: NS });
  expect(options.logger.warnings).toEqual([]);
  for (const namespace of ["a", "b"])
    await (await ExtensionManager.load({ ...options, namespace })).reload();
  expect(options.logger.warnings).toEqual([
    expect.stringMatching(/not installed: absent.*`root`.*`longshore generate`/),
  ]);
});

describe("dirs", () => {
  const layer = () =>
    tree({
      ...pkg("b", { ...offering("b"), dependencies: { inner: "*" } }),
      ...pkg("b/node_modules/inner", offering("inner")),
      ...pkg("@s/a", offering("a")),
      "notes.txt": "",
      "empty/.keep": "",
    });

  test("come after the dependencies, bring their own, and may be missing", () => {
    const logger = recorder();
    expect(
      names({ root: app({ z: offering("z") }), dirs: ["/no/such/folder", layer()], logger }),
    ).toEqual(["z", "a", "b", "inner"]);
    expect([names({ root: tree(), dirs: tree(), logger }), logger.warnings]).toEqual([[], []]);
  });

  test("are searched by the command line", async () => {
    const { stdout } = await node([`${REPO}/dist/cjs/bin.js`, "list", "--json", "--dir", layer()], {
      cwd: app({}),
    });
    expect(JSON.parse(stdout).map(({ name }) => name)).toEqual(["a", "b", "inner"]);
  });

  test("are watched, and a package that is being copied is waited for", async () => {
    vi.useFakeTimers();
    const [dirs, listener] = [tree(), vi.fn()];
    using _ = watch({ root: app({}), dirs }, listener);
    write(dirs, pkg("p", plugin("p", "", {}, { contents: {} })));
    await vi.advanceTimersByTimeAsync(5_000);
    expect(listener).not.toHaveBeenCalled();
    write(dirs, { "p/index.js": "" });
    await vi.advanceTimersByTimeAsync(5_000);
    expect(listener.mock.calls).toMatchObject([[{ added: [{ name: "p" }] }]]);
  });
});
