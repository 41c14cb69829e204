import fc from "fast-check";
import { ExtensionManager, HookManager } from "longshore";
import { describe, expect, test } from "vitest";
import { failure, listing } from "../support/observe.js";
import { script } from "../support/process.js";
import { app, NS } from "../support/tree.js";

const many = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join(",");

describe("under a 128 MB heap, a package loads or is refused, and the host's own plugins load", () => {
  const own = (count, rest = {}) =>
    Object.fromEntries(
      Array.from({ length: count }, (_, index) => [`own${index}`, { data: 1, ...rest }]),
    );

  test.for<[string, () => string, string | RegExp, object?]>([
    [
      "1.2 million keys",
      () => `"a":{"data":{${many(1.2e6, (i) => `"k${i}":1`)}}}`,
      /^1 .*500,000 objects, arrays and keys/,
    ],
    ["4 million numbers", () => `"a":{"data":[${"1.5,".repeat(4e6)}1]}`, /^1 .*1,000,000 values/],
    ["990,000 numbers", () => `"a":{"data":[${"1.5,".repeat(99e4)}1]}`, "2 fine"],
    [
      "50,000 modules",
      () => many(5e4, (i) => `"n${i}":"./a.js"`),
      /^1 The 50000 .* are left out.*by name/,
    ],
    ["50,000 values", () => many(5e4, (i) => `"n${i}":{"data":1}`), "50001 fine"],
    [
      "5,000 before 5,000",
      () => many(5e3, (i) => `"n${i}":{"data":1,"before":["app"]}`),
      "10000 fine",
      own(5e3, { after: ["p"] }),
    ],
    [
      "5,000 after each other",
      () => many(5e3, (i) => `"n${i}":{"data":1,"after":["p"]}`),
      /^5001 .*form a cycle/,
    ],
    [
      "50,000 long texts",
      () => many(5e4, (i) => `"n${i}":{"data":"${"x".repeat(240)}€"}`),
      /^1 .*too large for this heap/,
    ],
    ["a million extras", () => `"a":"./a.js [${"ab,".repeat(1e6)}a]"`, /^1 .*longer than 4,096/],
    [
      "a million ranges",
      () => `"a":{"data":1,"requires":{"p":"${"1||".repeat(1e6)}1"}}`,
      /^1 .*not a semver range/,
    ],
  ])("%s", async ([, entries, outcome, hosts = own(1)]) => {
    const contents = {
      "package.json": `{"name":"p","entryPoints":{"${NS}":{${entries()}}}}`,
      "a.js": "",
    };
    const { code, stdout } = await script(
      app({ p: { contents } }, { entryPoints: { [NS]: hosts } }),
      `import { ExtensionManager } from "longshore";
       const { extensions, problems } = await ExtensionManager.load({ namespace: "${NS}" });
       console.log(extensions.length, problems[0]?.error.message ?? "fine");`,
      ["--max-old-space-size=128"],
    );
    expect(code).toBe(0);
    expect(stdout).toMatch(outcome);
  });
});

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
