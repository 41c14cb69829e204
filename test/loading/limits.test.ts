import fc from "fast-check";
import { ExtensionManager, HookManager } from "longshore";
import { describe, expect, test } from "vitest";
import { failure, listing } from "../support/observe.js";

test("entries of one name are numbered in order, around a name that has a number", async () => {
  const entries = [{ name: "p#2" }, {}, {}, {}].map((rest, value) => ({ value, ...rest }));
  const { extensions } = await ExtensionManager.load(listing(entries));
  expect(extensions.map(({ entryPoint }) => entryPoint.id.split(":").at(-1))).toEqual([
    "p#2",
    "p",
    "p#3",
    "p#4",
  ]);
});

describe("wrappers", () => {
  const load = (count, value) =>
    HookManager.load<any>({
      ...listing(Array.from({ length: count }, () => ({ wrapper: true, value }))),
      name: "p",
    });

  test("1,000 work, and more are refused", async () => {
    const hook = await load(1000, (next, n) => next(n + 1));
    expect([hook.waterfall(0), await hook.waterfallAsync(0)]).toEqual([1000, 1000]);
    expect((await failure(load(1001, () => {}))).message).toContain("at most 1,000");
  });

  test("that overflow the stack run once each", async () => {
    let calls = 0;
    const deep = (depth, next) => (depth === 0 ? next() : deep(depth - 1, next) + 0);
    const hook = await load(1000, (next) => (calls++, deep(200, next)));
    await Promise.resolve()
      .then(() => hook.first())
      .catch(() => {});
    expect(calls).toBeLessThanOrEqual(1000);
  });
});

test("the order is that of a plain walk with an edge for each pair", async () => {
  const name = fc.constantFrom(..."abcdpq".split(""));
  const entry = fc.record({
    name,
    package: fc.record({ name: fc.constantFrom("p", "q", "r") }),
    priority: fc.nat(2),
    before: fc.oneof(fc.constant([]), fc.constant([]), fc.array(name, { maxLength: 2 })),
    after: fc.oneof(fc.constant([]), fc.array(name, { maxLength: 3 })),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(entry, { maxLength: 8 }), async (given) => {
      const entries = given.map((spec, value) => ({ ...spec, value }));
      const ranked = entries.toSorted((a, b) => b.priority - a.priority);
      const names = (list, other) => list.includes(other.name) || list.includes(other.package.name);
      const needsOf = (one) =>
        ranked.filter((other) => names(one.after, other) || names(other.before, one));
      const reach = (one, seen = new Set([one])) => {
        for (const need of needsOf(one)) if (!seen.has(need)) reach(need, seen.add(need));
        return seen;
      };
      const cycleOf = (one) =>
        entries.filter((other) => reach(one).has(other) && reach(other).has(one));
      const seen = new Set();
      const expected: number[] = [];
      const visit = (one) => {
        if (seen.has(one)) return;
        const isFirst = !cycleOf(one).some((other) => seen.has(other));
        seen.add(one);
        needsOf(one).forEach(visit);
        if (isFirst) expected.push(...cycleOf(one).map(({ value }) => value));
      };
      ranked.forEach(visit);
      const { extensions } = await ExtensionManager.load(listing(entries));
      expect(extensions.map(({ plugin }) => plugin)).toEqual(expected);
    }),
    { seed: 13, numRuns: 1000 },
  );
});
