import { renameSync, rmSync } from "node:fs";
import { DirectorySource, watch } from "longshore";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { recorder } from "../support/observe.js";
import { app, NS, offering, pkg, plugin, tree, write } from "../support/tree.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function watching(options) {
  const reports: string[] = [];
  const watcher = watch({ namespace: "app.*", scan: "installed", ...options }, (changes) => {
    for (const [kind, entries] of Object.entries(changes))
      for (const { name } of entries) reports.push(`${kind} ${name}`);
  });
  /** What is reported in the next while. */
  const next = async (ms = 2_000) => (await vi.advanceTimersByTimeAsync(ms), reports.splice(0));
  return { watcher, next };
}

test("reports installs, upgrades and removals in its namespaces, until it is closed", async () => {
  const root = app({ old: offering("old") });
  const { watcher, next } = watching({ root });
  expect(await next()).toEqual([]);
  write(root, {
    ...pkg("node_modules/a", offering("a")),
    ...pkg("node_modules/b", { entryPoints: { "apple.x": { b: { data: 1 } } } }),
  });
  expect(await next()).toEqual(["added a"]);
  write(root, pkg("node_modules/a", { ...offering("a"), version: "2.0.0" }));
  rmSync(`${root}/node_modules/old`, { recursive: true });
  expect(await next()).toEqual(["removed old", "changed a"]);
  watcher.close();
  expect(vi.getTimerCount()).toBe(0);
});

test("waits for a package's target, its dependencies and the end of its writing", async () => {
  const root = app({});
  const { next } = watching({ root });
  write(
    root,
    pkg("node_modules/a", plugin("a", "", {}, { contents: {}, dependencies: { lib: "*" } })),
  );
  expect(await next()).toEqual([]);
  write(root, { "node_modules/a/index.js": "" });
  expect(await next()).toEqual([]);
  write(root, pkg("node_modules/lib"));
  for (const size of [1, 2, 3, 4]) {
    write(root, { "node_modules/a/big.js": "x".repeat(size) });
    expect(await next(1_000)).toEqual([]);
  }
  expect(await next()).toEqual(["added a"]);
});

test("an upgrade in progress is no removal", async () => {
  const root = app({ a: offering("a") });
  const { next } = watching({ root });
  renameSync(`${root}/node_modules/a`, `${root}/node_modules/.a-AbCd1234`);
  expect(await next()).toEqual([]);
  rmSync(`${root}/node_modules/.a-AbCd1234`, { recursive: true });
  write(root, { "node_modules/a/package.json": '{ "entryPoints": {' });
  expect(await next()).toEqual([]);
  write(root, pkg("node_modules/a", { ...offering("a"), version: "2.0.0" }));
  expect(await next()).toEqual(["changed a"]);
});

test("a package that stays broken is reported in the end", async () => {
  const root = app({});
  const { next } = watching({ root });
  write(root, pkg("node_modules/a", plugin("a", "", {}, { contents: {} })));
  expect(await next(62_000)).toEqual(["added a"]);
});

test("works for any source, and a listener that throws stops nothing", async () => {
  const [dir, logger] = [tree(), recorder()];
  const listener = vi.fn(() => Promise.reject(new Error("no")));
  using _ = watch(
    { sources: [new DirectorySource({ namespace: NS, dirs: dir, as: "text" })], logger },
    listener,
  );
  for (const text of ["one", "three"]) {
    write(dir, { "a.txt": text });
    await vi.advanceTimersByTimeAsync(2_000);
  }
  expect(listener.mock.calls).toMatchObject([
    [{ added: [{ name: "a" }] }],
    [{ changed: [{ name: "a" }] }],
  ]);
  expect(logger.errors).toHaveLength(2);
});
