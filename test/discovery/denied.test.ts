import { DriverManager, ExtensionManager, filterSource, PackageSource } from "longshore";
import { afterEach, expect, test, vi } from "vitest";
import { failure, listing, recorder } from "../support/observe.js";
import { app, NS, offering } from "../support/tree.js";

afterEach(() => void vi.unstubAllEnvs());

const root = app(
  {
    bad: { entryPoints: { [NS]: { x: { data: 2, priority: "high" } }, "not a namespace": {} } },
    broken: { contents: { "package.json": '{ "entryPoints": ' } },
  },
  offering("x"),
);
const outside = [{ package: ["bad", "broken"] }];
const drive = (options) =>
  DriverManager.load({ root, namespace: NS, name: "x", logger: recorder(), ...options });

test.for<[string, object]>([
  ["deny", { deny: outside }],
  ["allow", { allow: [{ name: "x", package: "app" }] }],
  ["a predicate", { deny: [(entry) => entry.package.name !== "app"] }],
  [
    "a filter at load time",
    { sources: [filterSource(new PackageSource({ root }), { deny: outside, when: "load" })] },
  ],
])("the faults of a package that %s shuts out have no effect", async ([, policy]) => {
  const logger = recorder();
  const manager = await drive({ ...policy, logger });
  expect([manager.driver, manager.problems, logger.warnings]).toEqual(["x", [], []]);
});

test("nor under LONGSHORE_DISABLE", async () => {
  vi.stubEnv("LONGSHORE_DISABLE", "bad,broken");
  expect((await drive({})).problems).toEqual([]);
});

test.for<[string, object]>([
  ["another package", { deny: [{ package: "other" }] }],
  ["metadata", { allow: [{ package: "app" }, { metadata: { trusted: true } }] }],
  ["a predicate on metadata", { deny: [(entry) => entry.metadata.off] }],
])("a bad entry that may be allowed still stops a driver: %s", async ([, policy]) => {
  expect((await failure(drive(policy))).code).toBe("LONGSHORE_MANIFEST");
});

test("a bad entry that is denied and asked for is explained", async () => {
  expect((await failure(drive({ deny: ["x"] }))).message).toContain(
    "A faulty part of bad 1.0.0 is denied",
  );
});

test("an entry that is denied at load time neither orders the others nor makes a cycle", async () => {
  const { sources, ...options } = listing([
    { name: "a", value: 1, after: ["off"] },
    { name: "b", value: 1 },
    { name: "off", value: 1, after: ["a", "b"] },
  ]);
  const manager = await ExtensionManager.load({
    ...options,
    sources: [filterSource(sources, { deny: ["off"], when: "load" })],
  });
  expect([manager.names(), manager.problems]).toEqual([["a", "b"], []]);
});
