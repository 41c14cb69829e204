import {
  DriverManager,
  entryPoints,
  ExtensionManager,
  filterSource,
  NoMatchesError,
  PackageSource,
} from "longshore";
import { afterEach, describe, expect, test, vi } from "vitest";
import { failure, recorder, thrower } from "../support/observe.js";
import { app, NS, plugin } from "../support/tree.js";

afterEach(() => void vi.unstubAllEnvs());

const entry = (metadata) => ({ data: 1, metadata });
const root = app({
  "@acme/disks": {
    entryPoints: {
      [NS]: {
        "disk.io": entry({ tags: ["slow", "local"], tier: 1 }),
        "disk.size": entry({ tags: ["local"], tier: 2 }),
      },
    },
  },
  cpu: { entryPoints: { [NS]: { cpu: entry({ tags: "local", owner: { team: "ops" } }) } } },
});
const names = (options) =>
  entryPoints({ root, logger: recorder(), ...options })
    .map(({ name }) => name)
    .join();

test.for<[unknown, string]>([
  ["cpu", "cpu"],
  ["disk", ""],
  ["disk.*", "disk.io,disk.size"],
  ["*i*i*e", "disk.size"],
  ["c.u", ""],
  ["cp*pu", ""],
  [{ id: `cpu:${NS}:cpu` }, "cpu"],
  [{ package: "@acme/*" }, "disk.io,disk.size"],
  [{ package: "@acme/*", name: ["cpu", "disk.io"] }, "disk.io"],
  [{ namespace: "other" }, ""],
  [{ metadata: { tier: [2, 3] } }, "disk.size"],
  [{ metadata: { tags: "local" } }, "disk.io,disk.size,cpu"],
  [{ metadata: { tags: ["local", "slow"] }, package: "@acme/disks" }, "disk.io"],
  [{ metadata: { owner: { team: "ops" } } }, "cpu"],
  [({ name }) => name.length === 3, "cpu"],
])("%j matches %j", ([matcher, expected]) => {
  expect(names({ allow: [matcher] })).toBe(expected);
  expect(names({ allow: [matcher], deny: () => [matcher] })).toBe("");
});

test("an empty allow list allows nothing, and an empty deny list denies nothing", () => {
  expect([names({ allow: [] }), names({ deny: [] })]).toEqual(["", "disk.io,disk.size,cpu"]);
});

test.for<[string, object]>([
  ["allow", { allow: [thrower(new Error("no"))] }],
  ["deny", { deny: [thrower(new Error("no"))] }],
  ["a computed list", { deny: thrower(new Error("no")) }],
  ["a computed list of nothing", { allow: () => undefined }],
  ["an async predicate", { allow: [async () => false] }],
])("a failure in %s lets nothing in, and is a problem", async ([, policy]) => {
  const manager = await ExtensionManager.load({
    root,
    namespace: NS,
    logger: recorder(),
    ...policy,
  });
  expect(manager.names()).toEqual([]);
  expect(manager.problems[0]!.error.message).toContain("the policy failed");
});

test.for<[unknown, RegExp]>([
  ["cpu", /must be a list/],
  [[{ pakage: "x" }], /Did you mean "package"/],
  [[{ package: undefined }], /a string or a list/],
  [[{}], /a name, an object of fields or a predicate/],
  [[/cpu/], /a name, an object of fields or a predicate/],
])("a mistyped policy is refused: %j", ([allow, message]) => {
  expect(() => names({ allow })).toThrow(message);
});

describe("a denied plugin", () => {
  const guarded = () => app({ p: plugin("x", "globalThis.deniedRan = true; export default 1;") });

  test("never runs, and asking for it says that it was denied", async () => {
    const error = await failure(
      DriverManager.load({ root: guarded(), namespace: NS, name: "x", deny: ["x"] }),
    );
    expect([error.code, error.message]).toEqual([
      "LONGSHORE_NO_MATCHES",
      expect.stringContaining("(p 1.0.0) is denied by the host's `deny` list"),
    ]);
    expect(globalThis).not.toHaveProperty("deniedRan");
  });

  test("at load time is listed, and refused for as long as the list says so", async () => {
    let denied = ["x"];
    const options = {
      namespace: NS,
      sources: [
        filterSource(new PackageSource({ root: guarded() }), { deny: () => denied, when: "load" }),
      ],
    };
    await expect(entryPoints(options)[0]!.load()).rejects.toThrow(NoMatchesError);
    await expect(DriverManager.load({ ...options, name: "x" })).rejects.toThrow(/denied/);
    const manager = await ExtensionManager.load(options);
    expect(manager.skipped[0]!.reason).toContain("denied");
    expect(globalThis).not.toHaveProperty("deniedRan");

    denied = [];
    expect((await manager.reload()).added).toHaveLength(1);
    denied = ["x"];
    expect((await manager.reload()).removed).toHaveLength(1);
  });
});

test("LONGSHORE_DISABLE is read at each discovery", async () => {
  for (const [setting, left] of [
    [`${NS}:cpu`, "disk.io,disk.size"],
    ["@acme/*", "cpu"],
    [" app.*:disk.i* , cpu,", "disk.size"],
    ["other:*,disk.io", "disk.io,disk.size,cpu"],
    ["*", ""],
  ]) {
    vi.stubEnv("LONGSHORE_DISABLE", setting);
    expect(names({})).toBe(left);
  }
  await expect(DriverManager.load({ root, namespace: NS, name: "cpu" })).rejects.toThrow(
    'denied by "*" in LONGSHORE_DISABLE',
  );
});
