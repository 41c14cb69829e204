import { rmSync } from "node:fs";
import {
  DirectorySource,
  DriverManager,
  ExtensionManager,
  NameDispatchExtensionManager,
  NoMatchesError,
} from "longshore";
import { expect, test, vi } from "vitest";
import { listing, recorder, thrower } from "../support/observe.js";
import { app, NS, pkg, plugin, tree, write } from "../support/tree.js";

const greeter = (name, version = "1.0.0") =>
  plugin(
    name,
    `export default class { hi() { return "${name} ${version}"; } dispose() { this.disposed = true; } }`,
    {},
    { version },
  );
const install = (root, name, spec) => write(root, pkg(`node_modules/${name}`, spec));
const uninstall = (root, name) => rmSync(`${root}/node_modules/${name}`, { recursive: true });
const optionsFor = (root) =>
  ({ root, namespace: NS, scan: "installed", invokeOnLoad: true, logger: recorder() }) as const;

test("keeps what is unchanged, loads what is new, disposes what is gone, and bound functions follow", async () => {
  const root = app({ a: greeter("a"), b: greeter("b") });
  const manager = await ExtensionManager.load<any>(optionsFor(root));
  const byName = await NameDispatchExtensionManager.load<any>(optionsFor(root));
  const [a, b] = manager.extensions.map(({ obj }) => obj);
  const [hi, hiByName] = [manager.bind("hi"), byName.bind(["c", "b"], "hi")];
  expect([hi(), hiByName()]).toEqual([["a 1.0.0", "b 1.0.0"], ["b 1.0.0"]]);

  uninstall(root, "b");
  install(root, "c", greeter("c"));
  expect(await manager.reload()).toMatchObject({
    added: [{ name: "c" }],
    removed: [{ name: "b" }],
    needsRestart: [],
  });
  await byName.reload();
  expect(manager.get("a").obj).toBe(a);
  expect([a.disposed, b.disposed]).toEqual([undefined, true]);
  expect([hi(), hiByName()]).toEqual([["a 1.0.0", "c 1.0.0"], ["c 1.0.0"]]);
});

test("an upgrade needs a restart, even by way of an uninstall", async () => {
  const root = app({ a: greeter("a") });
  const options = optionsFor(root);
  const manager = await ExtensionManager.load<any>(options);
  install(root, "a", greeter("a", "2.0.0"));
  expect(await manager.reload()).toMatchObject({
    added: [],
    removed: [],
    needsRestart: [{ package: { version: "2.0.0" } }],
  });
  expect(manager.mapMethod("hi")).toEqual(["a 1.0.0"]);
  expect(options.logger.warnings).toEqual([expect.stringContaining("Restart the process")]);

  uninstall(root, "a");
  await manager.reload();
  install(root, "a", greeter("a", "3.0.0"));
  expect((await manager.reload()).needsRestart).toHaveLength(1);
});

test("a reload that rejects leaves the old set working, and disposes what it made", async () => {
  const dispose = vi.fn();
  const entries: any[] = [{ name: "old", value: { hi: () => "old" } }];
  const manager = await ExtensionManager.load<any>({
    ...listing(entries),
    invokeOnLoad: true,
    onLoadFailure: thrower("stop"),
  });
  entries.splice(
    0,
    1,
    { name: "new", value: { dispose } },
    { name: "bad", load: thrower(new Error("no")) },
  );
  await expect(manager.reload()).rejects.toBe("stop");
  await expect(manager.reload({ signal: AbortSignal.abort("aborted") })).rejects.toBe("aborted");
  expect([manager.mapMethod("hi"), dispose.mock.calls.length]).toEqual([["old"], 1]);
});

test("a driver that was uninstalled goes on working", async () => {
  const root = app({ a: greeter("a") });
  const manager = await DriverManager.load<any>({ ...optionsFor(root), name: "a" });
  uninstall(root, "a");
  await expect(manager.reload()).rejects.toThrow(NoMatchesError);
  expect(manager.driver.disposed).toBeUndefined();
});

test("reloads and disposal take turns", async () => {
  const root = app({});
  const manager = await ExtensionManager.load<any>(optionsFor(root));
  install(root, "a", greeter("a"));
  const [first, second] = await Promise.all([
    manager.reload(),
    manager.reload(),
    manager.dispose(),
  ]);
  expect([first.added.length, second.added.length, manager.get("a").obj.disposed]).toEqual([
    1,
    0,
    true,
  ]);
  await expect(manager.reload()).rejects.toThrow(/has been disposed/);
});

test("text and data are replaced, since they are no modules", async () => {
  const dir = tree({ "a.txt": "one" });
  const texts = await ExtensionManager.load({
    namespace: NS,
    sources: [new DirectorySource({ namespace: NS, dirs: dir, as: "text" })],
  });
  const root = app({ a: { entryPoints: { [NS]: { a: { data: 1 } } } } });
  const data = await ExtensionManager.load(optionsFor(root));
  write(dir, { "a.txt": "another" });
  install(root, "a", { version: "2.0.0", entryPoints: { [NS]: { a: { data: 2 } } } });
  await Promise.all([texts.reload(), data.reload()]);
  expect([texts.get("a").plugin, data.get("a").plugin]).toEqual(["another", 2]);
});
