import fc from "fast-check";
import { ExtensionManager, NamedExtensionManager } from "longshore";
import { expect, test } from "vitest";
import { listing } from "../support/observe.js";
import { app, NS } from "../support/tree.js";

const optionsOf = (entries: Record<string, object>) =>
  listing(Object.entries(entries).map(([name, rest]) => ({ name, value: 1, ...rest })));
const order = async (entries) => (await ExtensionManager.load(optionsOf(entries))).names().join("");

test.for<[object, string]>([
  [{ a: {}, b: { priority: 1 }, c: { priority: -1 }, d: {}, e: { priority: 1 } }, "beadc"],
  [{ a: {}, b: {}, c: { before: ["b"] } }, "acb"],
  [{ a: { after: ["b"] }, b: {}, c: {} }, "bac"],
  [{ a: {}, b: { priority: 9, after: ["c"] }, c: { priority: -9 } }, "cba"],
  [{ a: { after: ["absent", "a"] }, b: {} }, "ab"],
])("%j gives %s", async ([entries, expected]) => {
  expect(await order(entries)).toBe(expected);
});

test("a manifest may name a package", async () => {
  const offer = (name, rest = {}) => ({ entryPoints: { [NS]: { [name]: { data: 1, ...rest } } } });
  const manager = await ExtensionManager.load({
    root: app({ one: offer("a", { after: ["two"] }), two: offer("b") }),
    namespace: NS,
  });
  expect(manager.names()).toEqual(["b", "a"]);
});

test("a cycle is a problem that names its members, which keep discovery order", async () => {
  const manager = await ExtensionManager.load(
    optionsOf({
      z: { after: ["b"] },
      a: { after: ["b"] },
      b: { after: ["a"], priority: 5 },
      y: { before: ["a"] },
    }),
  );
  expect(manager.names().join("")).toBe("yabz");
  expect(manager.problems).toMatchObject([
    {
      error: {
        code: "LONGSHORE_ORDER",
        message: expect.stringMatching(/cycle: a \(.*\), b \([^,]*\)\. /),
      },
    },
  ]);
});

test("nameOrder outranks all", async () => {
  const manager = await NamedExtensionManager.load({
    ...optionsOf({ a: { priority: 1, before: ["b"] }, b: {} }),
    names: ["b", "a"],
    nameOrder: true,
  });
  expect(manager.names()).toEqual(["b", "a"]);
});

test("a long chain does not overflow the stack", async () => {
  const chain = Array.from({ length: 15_000 }, (_, index) => [
    `n${index}`,
    { after: [`n${index + 1}`] },
  ]);
  expect((await ExtensionManager.load(optionsOf(Object.fromEntries(chain)))).names()[0]).toBe(
    "n14999",
  );
});

test("constraints that can be met are met, whatever the priorities", async () => {
  const letters = "abcdef".split("");
  const edges = fc.array(
    fc.tuple(fc.subarray(letters, { minLength: 2, maxLength: 2 }), fc.boolean()),
  );
  await fc.assert(
    fc.asyncProperty(
      fc.shuffledSubarray(letters, { minLength: 6 }),
      edges,
      fc.array(fc.nat(2)),
      async (found, pairs, priorities) => {
        const entries = Object.fromEntries(
          found.map((name, index) => [
            name,
            { priority: priorities[index], before: [] as string[], after: [] as string[] },
          ]),
        );
        for (const [[early, late], asBefore] of pairs) {
          if (asBefore) entries[early!]!.before.push(late!);
          else entries[late!]!.after.push(early!);
        }
        const result = await order(entries);
        expect(result.split("").toSorted()).toEqual(letters);
        for (const [[early, late]] of pairs)
          expect(result.indexOf(early!)).toBeLessThan(result.indexOf(late!));
      },
    ),
    { seed: 6, numRuns: 300 },
  );
});
