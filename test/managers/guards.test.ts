import { getEventListeners } from "node:events";
import { ExtensionManager, HookManager, lazy } from "longshore";
import { expect, test } from "vitest";
import { listing, serving, thrower, unhandledDuring } from "../support/observe.js";

const error = new Error("planned");

test("an inner rejection that a wrapper never awaits does not go unhandled", async () => {
  const entries = [
    { wrapper: true, value: (next) => (void next(), "own") },
    { value: thrower(error) },
  ];
  const hook = await HookManager.load({ ...listing(entries), name: "p", propagateMapErrors: true });
  expect(await unhandledDuring(async () => expect(await hook.firstAsync()).toBe("own"))).toEqual(
    [],
  );
});

test("a wrapper's rejection in a synchronous call is logged, and does not go unhandled", async () => {
  const options = listing([{ wrapper: true, value: () => Promise.reject(error) }]);
  const hook = await HookManager.load({ ...options, name: "p" });
  expect(await unhandledDuring(async () => void hook.call())).toEqual([]);
  expect(options.logger.errors).toEqual([expect.stringContaining("planned")]);
});

test("settle takes its listener off the signal", async () => {
  const { signal } = new AbortController();
  const manager = await ExtensionManager.load(serving({ a: 1 }));
  const [outcome] = await manager.settle(() => getEventListeners(signal, "abort").length, {
    signal,
  });
  expect([outcome, getEventListeners(signal, "abort")]).toMatchObject([{ value: 1 }, []]);
});

test("a hook that was found on an object is called on that object", async () => {
  const hooks = {
    word: "mine",
    say() {
      return this.word;
    },
  };
  const hook = await HookManager.load({
    ...serving({ p: lazy(() => ({ hooks }), { attr: "hooks.say" }) }),
    name: "p",
  });
  expect([hook.call(), await hook.callAsync()]).toEqual([["mine"], ["mine"]]);
});

test("a wrapper that rejects in an async call is left out", async () => {
  const options = listing([
    { wrapper: true, value: () => Promise.reject(error) },
    { value: () => 1 },
  ]);
  const hook = await HookManager.load({ ...options, name: "p" });
  expect([await hook.callAsync(), options.logger.errors.length]).toEqual([[1], 1]);
});
