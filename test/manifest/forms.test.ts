import { entryPoints, ExtensionManager, ManifestError } from "longshore";
import { describe, expect, test } from "vitest";
import { recorder } from "../support/observe.js";
import { script } from "../support/process.js";
import { app, NS, offering } from "../support/tree.js";

const CLEAN = {
  name: "p",
  version: "1.0.0",
  type: "module",
  entryPoints: { [NS]: { a: "./dist/a.js:A" } },
};
const TEXT = JSON.stringify(CLEAN, null, 2);
const withEntries = (entries) => ({ ...CLEAN, entryPoints: { [NS]: entries } });

function rootWith(manifest, contents = {}) {
  const files = {
    "dist/a.js": "export const A = 'the plugin';",
    ...contents,
    "package.json": manifest,
  };
  return app({ p: { contents: files }, z: offering("neighbour") });
}

const load = (manifest, contents?) =>
  ExtensionManager.load({ namespace: NS, root: rootWith(manifest, contents), logger: recorder() });

describe("what people type means the same as the clean form", () => {
  const { entryPoints: field, ...bare } = CLEAN;
  test.for<[string, unknown]>([
    ["clean", TEXT],
    ["a BOM", `\ufeff${TEXT}`],
    ["CRLF", TEXT.replaceAll("\n", "\r\n")],
    ["spaces around the colon", withEntries({ a: " ./dist/a.js : A " })],
    ["backslashes", withEntries({ a: ".\\dist\\a.js:A" })],
    ["no ./", withEntries({ a: "dist/a.js:A" })],
    ["a needless detour", withEntries({ a: "./x/../dist//a.js:A" })],
    ["the long form", withEntries({ a: { target: "./dist/a.js:A", later: true } })],
    ["a line", withEntries(["a=./dist/a.js:A"])],
    ["a line with spaces", withEntries(["  a  =  ./dist/a.js : A"])],
    ...["entry_points", "entry-points", "entrypoints"].map((key): [string, unknown] => [
      key,
      { ...bare, [key]: field },
    ]),
  ])("%s", async ([, manifest]) => {
    const manager = await load(manifest);
    expect(manager.problems).toEqual([]);
    expect(manager.get("a").plugin).toBe("the plugin");
    expect(manager.get("a").entryPoint).toMatchObject({
      id: `p:${NS}:a`,
      target: "./dist/a.js:A",
      module: "./dist/a.js",
      attr: "A",
    });
  });

  test.for(["x.js", "x.mjs", "x.cjs", "x/index.js"])(
    "the ending of %s may be left out",
    async (file) => {
      const source = file.endsWith(".cjs") ? "exports.A = 1;" : "export const A = 1;";
      const manager = await load(withEntries({ a: "./x:A", b: "x:A" }), { [file]: source });
      expect([manager.get("a").plugin, manager.get("b").plugin]).toEqual([1, 1]);
    },
  );
});

test("names are free text, and keep their declared order", async () => {
  const names = ["csv: to json", "größe", "__proto__", "404", "7", "constructor"];
  const entries = names.map(
    (name) => `${JSON.stringify(name)}: { "data": ${JSON.stringify(name)} }`,
  );
  const manager = await load(
    `{ "name": "p", "entryPoints": { "${NS}": { ${entries.join(",")} } } }`,
  );
  expect(manager.names()).toEqual([...names, "neighbour"]);
  expect(names.map((name) => manager.get(name).plugin)).toEqual(names);
});

test("an entry point is frozen throughout, and tells all that was declared", () => {
  const entry = {
    target: "./dist/a.js:A [pg, @x/y]",
    description: "An a",
    metadata: { tags: ["t"] },
  };
  const root = rootWith({ ...CLEAN, entryPoints: { "@me/app.x": { a: entry } } });
  const [found] = entryPoints({ root, namespace: "@me/app.x", name: "a" });
  expect(found).toMatchObject({
    ...entry,
    extras: ["pg", "@x/y"],
    package: { name: "p", version: "1.0.0", dir: `${root}/node_modules/p` },
  });
  for (const part of [found, found!.package, found!.extras, found!.metadata.tags])
    expect(Object.isFrozen(part)).toBe(true);
  expect(entryPoints({ root, namespace: "@me/App.x" })).toEqual([]);
});

describe("a bad entry costs only itself", () => {
  test.for<[unknown, RegExp]>([
    ["../other/x.js", /leaves the package/],
    ["./a/../../x.js", /leaves the package/],
    ["..\\x.js", /leaves the package/],
    ["/etc/x.js", /absolute path/],
    ["C:\\x.js", /absolute path/],
    ["\\\\server\\x.js", /absolute path/],
    ["https://example.com/x.js", /URL/],
    ["file:///x.js", /URL/],
    ["data:text/javascript,1", /URL/],
    ["node:fs", /built-in/],
    ["fs/promises:rm", /built-in/],
    ["./a.js:A.__proto__", /"__proto__"/],
    ["./a.js:A.prototype.x", /"prototype"/],
    ["./a.js:constructor", /"constructor"/],
    ["./a.js:", /not the name of an export/],
    [".\tools\new.js", /double each backslash/],
    ["", /names no module/],
    ["./a.js [not a name]", /not a package name/],
    [7, /must be a target/],
    [{}, /exactly one of "target" and "data"/],
    [{ target: "./a.js", data: 1 }, /exactly one/],
    [{ target: "./a.js", priority: "1" }, /\.priority: it must be a number/],
    [{ target: "./a.js", before: "x" }, /\.before: it must be a list/],
    [{ target: "./a.js", requires: { "../x": "1" } }, /not a package name/],
    [{ target: "./a.js", requires: { x: 1 } }, /must have a semver range/],
  ])("%j", async ([bad, cause]) => {
    const manager = await load(withEntries({ bad, a: "./dist/a.js:A" }));
    expect(manager.names()).toEqual(["a", "neighbour"]);
    expect(manager.problems).toHaveLength(1);
    const { error } = manager.problems[0]!;
    expect(error).toBeInstanceOf(ManifestError);
    expect(error.message).toContain(`node_modules/p/package.json, at entryPoints["${NS}"]["bad"]`);
    expect(error.message).toMatch(cause);
  });

  test("a repeated name, or a line without a name", async () => {
    const manager = await load(withEntries(["a = ./dist/a.js:A", "a = ./b.js", "./c.js"]));
    expect(manager.get("a").plugin).toBe("the plugin");
    expect(manager.problems.map(({ error }) => error.message)).toEqual([
      expect.stringMatching(/\[1\]: the name "a" is declared twice/),
      expect.stringMatching(/\[2\]: a listed entry must read "name = target"/),
    ]);
  });

  test("a legacy code page, where it garbles an entry", async () => {
    const manifest = {
      ...withEntries({ größe: { data: 1 }, a: { data: 2 } }),
      description: "café",
    };
    const manager = await load(Buffer.from(JSON.stringify(manifest), "latin1"));
    expect(manager.names()).toEqual(["a", "neighbour"]);
    expect(manager.problems).toMatchObject([
      { error: { message: expect.stringContaining("Save the file as UTF-8") } },
    ]);
  });

  test("and is no problem of another namespace", async () => {
    const manager = await load({
      ...CLEAN,
      entryPoints: { ...CLEAN.entryPoints, other: { bad: 7 } },
    });
    expect(manager.problems).toEqual([]);
  });
});

describe("an unreadable manifest costs only its package", () => {
  test.for<[string, unknown, RegExp]>([
    [
      "a trailing comma",
      '{\n  "entryPoints": {},\n}',
      /line 3, column 1: this is not valid JSON. Expected a key/,
    ],
    ["a comment", '{\n  // why\n  "entryPoints": {}\n}', /line 2, column 3/],
    ["a lone backslash", '{ "entryPoints": { "a": { "b": ".\\dist" } } }', /double each backslash/],
    ["cut short", TEXT.slice(0, -10), /the file ends/],
    ["UTF-16", Buffer.from(`\ufeff${TEXT}`, "utf16le"), /UTF-16.*Save it as UTF-8/],
    ["UTF-16 without a mark", Buffer.from(TEXT, "utf16le").swap16(), /UTF-16/],
    ["a list", '["entryPoints"]', /must be a JSON object/],
    ["a field that is a number", { entryPoints: 7 }, /at entryPoints: it must map namespaces/],
  ])("%s", async ([, manifest, cause]) => {
    const manager = await load(manifest);
    expect(manager.names()).toEqual(["neighbour"]);
    expect(manager.problems).toMatchObject([
      { error: { code: "LONGSHORE_MANIFEST", message: expect.stringMatching(cause) } },
    ]);
  });
});

test.for([[["src/index.ts"]], [{ main: "./src/index.ts" }]])(
  "another tool's field is passed over: %j",
  async ([field]) => {
    const manager = await load({ ...CLEAN, entryPoints: field });
    expect([manager.names(), manager.problems]).toEqual([["neighbour"], []]);
  },
);

test("text from a manifest stays text in a message", async () => {
  const manager = await load({
    ...withEntries({ "\u001b[2J\nforged": "./absent.js" }),
    name: "p\u009b\u202e",
  });
  // oxlint-disable-next-line no-control-regex
  expect(manager.problems[0]!.error.message).not.toMatch(/[\u0000-\u001f\u009b\u202e]/);
});

describe("limits hold under a 128 MB heap", () => {
  const manifestOf = (entries: string) =>
    `{ "name": "p", "entryPoints": { "${NS}": { ${entries} } } }`;
  const many = (count, value = '"./a.js"') =>
    Array.from({ length: count }, (_, index) => `"n${index}":${value}`).join(",");
  const nested = (depth) =>
    `"deep": { "data": ${"[".repeat(depth)}${"]".repeat(depth)} }, "ok": { "data": 1 }`;

  test.for<[string, () => string, number, RegExp | undefined]>([
    [
      "over 16 MiB",
      () => manifestOf(`"a": { "data": "${"x".repeat(2 ** 24)}" }`),
      1,
      /larger than 16 MiB/,
    ],
    ["50,000 entries", () => manifestOf(many(50_000)), 50_001, undefined],
    ["50,001 entries", () => manifestOf(many(50_001)), 1, /more than 50,000 entries/],
    ["800,000 entries", () => manifestOf(many(800_000)), 1, /more than 50,000 entries/],
    [
      "50,000 bad entries",
      () => manifestOf(many(50_000, "7")),
      1,
      /more faults than the 100 reported/,
    ],
    ["64 levels", () => manifestOf(nested(64)), 3, undefined],
    ["65 levels", () => manifestOf(nested(65)), 2, /more than 64 levels/],
    ["8 million levels", () => manifestOf(nested(8_000_000)), 2, /more than 64 levels/],
    [
      "5 million objects",
      () => manifestOf(`"a": { "data": [${"{},".repeat(5_000_000)}1] }`),
      1,
      /more than 500,000 objects/,
    ],
  ])("%s", async ([, text, count, cause]) => {
    const source = `import { entryPoints } from "longshore"; console.log(entryPoints().length);`;
    const { code, stdout, stderr } = await script(rootWith(text()), source, [
      "--max-old-space-size=128",
    ]);
    expect([code, stdout]).toEqual([0, `${count}\n`]);
    expect(stderr).toMatch(cause ?? /^$/);
  });
});
