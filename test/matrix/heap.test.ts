import { describe, expect, test } from "vitest";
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
