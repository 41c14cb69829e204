import {
  DriverManager,
  ExtensionManager,
  highestPriority,
  lastWins,
  NamedExtensionManager,
  PluginDisabled,
  preferExternal,
} from "longshore";
import { describe, expect, test, vi } from "vitest";
import { failure, listing, thrower } from "../support/observe.js";

const own = (rest) => ({ package: { name: "own" }, ...rest });
const external = (rest) => ({ package: { name: "external" }, via: ["own"], ...rest });
const drive = (options, conflictResolver: any = preferExternal) =>
  DriverManager.load<any>({ ...options, name: "p", invokeOnLoad: true, conflictResolver });

describe.for<[string, object]>([
  ["a requirement", { value: 1, requires: { absent: "*" } }],
  ["an import", { load: thrower(new Error("no")) }],
  ["a constructor", { value: thrower(new Error("no")) }],
  ["an init", { value: { init: thrower(new Error("no")) } }],
])("a driver that fails in %s", ([, bad]) => {
  test("cannot fail the load if it loses, and is still reported", async () => {
    const options = listing([own(bad), external({ value: "good" })]);
    const manager = await drive(options);
    await manager.reload();
    expect([manager.driver, manager.problems]).toMatchObject([
      "good",
      [{ entryPoint: { package: { name: "own" } } }],
    ]);
    expect(options.logger.warnings[0]).toContain("Another plugin of that name is used");
  });

  test("fails the load if it wins, and nothing takes its place", async () => {
    const error = await failure(drive(listing([own({ value: "good" }), external(bad)])));
    expect(error.message).toContain("(external)");
  });

  test("is not offered to a resolver that looks at instances", async () => {
    const longest = (_, __, all) => all.toSorted((a, b) => b.obj.length - a.obj.length)[0];
    const options = listing([{ value: "a" }, bad, { value: "abc" }, { value: "ab" }]);
    expect((await drive(options, longest)).driver).toBe("abc");
    await expect(drive(listing([bad, bad]), longest)).rejects.toThrow(/plugin "p"/);
  });
});

test("a driver that disables itself leaves the name to the other", async () => {
  const off = external({ value: thrower(new PluginDisabled("off")) });
  expect((await drive(listing([own({ value: "own" }), off]))).driver).toBe("own");
});

describe.for<[string, any]>([
  ["entries", lastWins],
  ["instances", (_, __, all) => all.findLast(({ obj }) => obj.ok)],
])("with a resolver that looks at %s", ([, conflictResolver]) => {
  test.for<[string, any]>([
    ["a driver", DriverManager],
    ["a named manager", NamedExtensionManager],
  ])("%s starts a loser again only when it may win", async ([, Manager]) => {
    const loser = vi.fn(() => ({ ok: "loser" }));
    const entries = [{ value: loser }, { value: () => ({ ok: "winner" }) }];
    const manager = await Manager.load({
      ...listing(entries),
      name: "p",
      names: ["p"],
      nameOrder: true,
      invokeOnLoad: true,
      conflictResolver,
    });
    for (const _ of [1, 2])
      expect(await manager.reload()).toMatchObject({ added: [], removed: [] });
    expect([manager.get("p").obj.ok, loser.mock.calls.length]).toEqual(["winner", 1]);
    entries.pop();
    await manager.reload();
    expect([manager.get("p").obj.ok, loser.mock.calls.length]).toEqual(["loser", 2]);
  });
});

test("a resolver that changes its mind is obeyed at the next reload", async () => {
  let wanted = "own";
  const options = listing([own({ value: "a" }), external({ value: "b" })]);
  const manager = await drive(options, (_, __, all) =>
    all.find((one) => one.entryPoint.package.name === wanted),
  );
  wanted = "external";
  await manager.reload();
  expect(manager.driver).toBe("b");
});

test("highestPriority takes the highest, and the last of equals", async () => {
  const options = listing(
    [0, 5, 5, -1].map((priority, index) => ({ priority, value: `${index}` })),
  );
  expect([(await drive(options, highestPriority)).driver, options.logger.warnings]).toEqual([
    "2",
    [],
  ]);
});

test.for([0, 1])(
  "lastWins mentions highestPriority only where priorities differ: %i",
  async (priority) => {
    const options = listing([{ value: 1, priority }, { value: 2 }]);
    expect((await ExtensionManager.load(options)).get("p").plugin).toBe(2);
    expect(options.logger.warnings[0]!.includes("highestPriority")).toBe(priority !== 0);
  },
);

test("an async resolver is refused", async () => {
  const options = listing([{ value: 1 }, { value: 2 }]);
  await expect(drive(options, () => Promise.reject(new Error("no")))).rejects.toThrow(
    /returned a promise/,
  );
});
