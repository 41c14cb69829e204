import { AsyncLocalStorage } from "node:async_hooks";
import { tracingChannel } from "node:diagnostics_channel";
import { ExtensionManager } from "longshore";
import { afterEach, expect, test, vi } from "vitest";
import { listing, serving, sleep, thrower } from "../support/observe.js";
import { script } from "../support/process.js";
import { app, NS, offering, plugin } from "../support/tree.js";

afterEach(() => void vi.useRealTimers());

async function eventsOn(channel: string, describe: (context: any) => string, work: () => unknown) {
  const events: string[] = [];
  const kinds = ["start", "end", "asyncStart", "asyncEnd", "error"];
  const handlers: any = Object.fromEntries(
    kinds.map((kind) => [kind, (context) => events.push(`${kind} ${describe(context)}`)]),
  );
  tracingChannel(channel).subscribe(handlers);
  await work();
  tracingChannel(channel).unsubscribe(handlers);
  return events;
}

test("times are kept for each plugin and in total", async () => {
  vi.useFakeTimers();
  const entry = (name, importMs, initMs) => ({
    name,
    load: () => sleep(importMs).then(() => ({ init: () => sleep(initMs) })),
  });
  const loading = ExtensionManager.load({
    ...listing([entry("a", 10, 100), entry("b", 30, 200)]),
    invokeOnLoad: true,
  });
  await vi.runAllTimersAsync();
  const manager = await loading;
  expect(manager.map(({ timings }) => timings)).toEqual([
    { importMs: 10, invokeMs: 100 },
    { importMs: 30, invokeMs: 200 },
  ]);
  expect(manager.timings).toEqual({ discoverMs: 0, importMs: 30, invokeMs: 300, totalMs: 330 });
});

test("loads are traced", async () => {
  const events = await eventsOn(
    "longshore.load",
    ({ entryPoint, stage }) => `${stage} ${entryPoint.name}`,
    () =>
      ExtensionManager.load({ ...serving({ bad: thrower(new Error("no")) }), invokeOnLoad: true }),
  );
  expect(events.filter((event) => !/^(end|asyncStart)/.test(event))).toEqual([
    "start import bad",
    "asyncEnd import bad",
    "start start bad",
    "error start bad",
    "asyncEnd start bad",
  ]);
});

test("calls are traced, even through a function that was bound and used before", async () => {
  const manager = await ExtensionManager.load<any>(
    serving({ a: { run: (n) => n + 1 }, b: { run: thrower(new Error("no")) } }),
  );
  const run = manager.bind("run");
  run(0);
  const events = await eventsOn(
    "longshore.call",
    ({ extension, method, args, result }) => `${extension.name}.${method}(${args}) ${result}`,
    () => {
      expect(run(1)).toEqual([2]);
    },
  );
  expect(events).toEqual([
    "start a.run(1) undefined",
    "end a.run(1) 2",
    "start b.run(1) undefined",
    "error b.run(1) undefined",
    "end b.run(1) undefined",
  ]);
});

test("a store bound to the channel reaches the plugin", async () => {
  const storage = new AsyncLocalStorage<any>();
  const { start } = tracingChannel<any, any>("longshore.call");
  start.bindStore(storage, ({ extension }) => extension.name);
  const manager = await ExtensionManager.load<any>(
    serving({ a: { run: async () => storage.getStore() } }),
  );
  expect(await manager.mapMethodAsync("run")).toEqual(["a"]);
  start.unbindStore(storage);
});

test("NODE_DEBUG=longshore explains each decision", async () => {
  const root = app({
    a: offering("wanted", "unwanted", "banned"),
    off: plugin("off", "", {}, { os: ["none"] }),
    library: {},
  });
  const source = `import { NamedExtensionManager } from "longshore";
    await NamedExtensionManager.load({ namespace: "${NS}", names: ["wanted", "off"], deny: ["banned"], onMissing() {} });`;
  expect((await script(root, source)).stderr).toBe("");
  const { stderr } = await script(root, source, [], { NODE_DEBUG: "longshore" });
  for (const line of [
    /Read a 1.0.0 through app/,
    /No entryPoints field in: library/,
    /"banned".* is denied/,
    /"unwanted".* is not asked for/,
    /"wanted".* is loaded/,
    /"off".* was skipped/,
  ]) {
    expect(stderr).toMatch(line);
  }
});
