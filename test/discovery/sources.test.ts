import { rmSync } from "node:fs";
import { pathToFileURL } from "node:url";
import {
  createEntryPoint,
  DirectorySource,
  DriverManager,
  entryPoints,
  ExtensionManager,
  lazy,
  PackageSource,
  registrySource,
  StaticSource,
} from "longshore";
import { describe, expect, test, vi } from "vitest";
import { failure, recorder, thrower } from "../support/observe.js";
import { app, link, NS, offering, tree, write } from "../support/tree.js";

const load = (...sources) => ExtensionManager.load({ namespace: NS, sources, logger: recorder() });
const contents = (manager) => manager.extensions.map(({ name, plugin }) => [name, plugin]);

test("a static source serves values, and imports only what is asked for", async () => {
  const url = pathToFileURL(
    `${tree({ "a.mjs": "export default 1; export const b = { c: 2 };" })}/a.mjs`,
  ).href;
  const unwanted = vi.fn();
  const sources = [
    new StaticSource({
      [NS]: {
        fn: unwanted,
        main: lazy(() => import(url)),
        named: lazy(() => import(url), { attr: "b.c", description: "Two" }),
        other: lazy(unwanted),
      },
    }),
  ];
  const driver = async (name) =>
    (await DriverManager.load({ namespace: NS, name, sources })).driver;
  expect([await driver("fn"), await driver("main"), await driver("named")]).toEqual([
    unwanted,
    1,
    2,
  ]);
  expect(entryPoints({ sources, name: "named" })[0]!.description).toBe("Two");
  expect(unwanted).not.toHaveBeenCalled();
  expect(() => new StaticSource({ [NS]: { slip: undefined } })).toThrow(/slip` must be a plugin/);
});

describe("a directory", () => {
  const directory = (dirs, options = {}) =>
    new DirectorySource({ namespace: NS, dirs, ...options });

  test("names modules after their files, in order, and a missing one is empty", async () => {
    const dir = tree({
      "b.mjs": "export default 2;",
      "a.b.cjs": "module.exports = 1;",
      "notes.md": "",
      ".hidden.js": "",
      "sub/c.js": "",
      "x: [y].mjs": "export default 3;",
    });
    const manager = await load(directory([`${dir}/absent`, pathToFileURL(dir)]));
    expect([contents(manager), manager.problems]).toEqual([
      [
        ["a.b", 1],
        ["b", 2],
        ["x: [y]", 3],
      ],
      [],
    ]);
  });

  test("recurses on request, by extension, and survives link loops", async () => {
    const dir = tree({
      "a-link": link("sub"),
      "sub/deep/a.TXT": "a",
      "sub/up": link(".."),
      "sub/self": link("self"),
      "sub/gone.txt": link("nowhere"),
      outside: link(tree({ "b.txt": "b" })),
      "c.md": "c",
      "node_modules/d.txt": "d",
    });
    expect(
      contents(await load(directory(dir, { recursive: true, extensions: ["txt"], as: "text" }))),
    ).toEqual([
      ["sub/deep/a", "a"],
      ["outside/b", "b"],
    ]);
  });

  test("reads a file only when it is loaded", async () => {
    const dir = tree({ "a.txt": "before", "b.txt": "" });
    const [a, b] = entryPoints({ sources: [directory(dir, { as: "text" })] });
    write(dir, { "a.txt": "after" });
    rmSync(`${dir}/b.txt`);
    expect([await a!.load(), (await failure(b!.load())).code]).toEqual(["after", "LONGSHORE_LOAD"]);
  });

  test("decodes marks and UTF-16, and does not guess at a code page", async () => {
    const text = "größe 😀\r\n";
    const utf16 = (given) => Buffer.from(given, "utf16le");
    const files = {
      a: text,
      b: `\ufeff${text}`,
      c: utf16(`\ufeff${text}`),
      d: utf16(`\ufeff${text}`).swap16(),
      e: utf16(text),
      f: utf16(text).swap16(),
    };
    const manager = await load(
      directory(tree({ ...files, latin: Buffer.from("größe", "latin1") }), { as: "text" }),
    );
    expect(contents(manager)).toEqual(Object.keys(files).map((name) => [name, text]));
    expect(manager.problems[0]!.error.message).toMatch(
      /latin is not text in UTF-8 or UTF-16. Save it as UTF-8/,
    );
  });

  test("that is a file is a problem", async () => {
    const manager = await load(directory(`${tree({ file: "" })}/file`));
    expect(manager.problems[0]!.error.message).toContain("Check that it is a folder");
  });
});

test("sources chain in order, one of the host's own among them, and one that throws costs only itself", async () => {
  const own = {
    *find() {
      yield createEntryPoint({ namespace: NS, name: "own", load: async () => "made" });
      yield createEntryPoint({ namespace: "other", name: "elsewhere", value: 1 });
    },
  };
  const installed = new PackageSource({ root: app({ p: offering("installed") }) });
  const manager = await load(
    own,
    { find: thrower(new Error("offline")) },
    installed,
    installed,
    new StaticSource({ [NS]: { last: 1 } }),
  );
  expect(contents(manager)).toEqual([
    ["own", "made"],
    ["installed", "installed"],
    ["last", 1],
  ]);
  expect(manager.problems).toMatchObject([
    { error: { message: expect.stringContaining("offline") } },
  ]);
});

test("a subclass of a source is asked through its own find", async () => {
  class OnlyB extends StaticSource {
    override find(namespace) {
      return [...super.find(namespace)].filter(({ name }) => name === "b");
    }
  }
  expect((await load(new OnlyB({ [NS]: { a: 1, b: 2 } }))).names()).toEqual(["b"]);
});

test("createEntryPoint refuses what it cannot use", () => {
  expect(() => createEntryPoint({ namespace: NS, name: "a" })).toThrow(
    /either a `load` function or a `value`/,
  );
  expect(() => createEntryPoint({ namespace: NS, name: "a", value: 1, priority: NaN })).toThrow(
    /bad `priority`/,
  );
});

describe("a generated registry", () => {
  // What users have generated must load in every later release. Add formats; do not edit this one.
  const FORMAT_1 = {
    format: 1 as const,
    packages: [
      {
        name: "p",
        version: "1.0.0",
        via: ["app"],
        manifest: { os: ["!none"], peerDependencies: { pg: "^8" } },
        installed: { pg: { version: "8.1.0" }, lib: { version: "1.0.0", abi: 7 } },
        entries: [
          {
            namespace: NS,
            name: "code",
            entry: { target: "./a.js:A [pg]", requires: { lib: { fields: { abi: 7 } } } },
            import: async () => ({ A: "a" }),
          },
          { namespace: NS, name: "data", entry: { data: [1], priority: 1 } },
          { namespace: NS, name: "unmet", entry: { target: "./b.js", requires: { lib: "^2" } } },
        ],
      },
    ],
  };

  test("of format 1 opens whole", async () => {
    const manager = await load(registrySource(FORMAT_1));
    expect(contents(manager)).toEqual([
      ["data", [1]],
      ["code", "a"],
    ]);
    expect(manager.problems).toMatchObject([
      { entryPoint: { id: `p:${NS}:unmet` }, error: { code: "LONGSHORE_INCOMPATIBLE" } },
    ]);
  });

  test("of a later format says to upgrade", () => {
    expect(() => registrySource({ ...FORMAT_1, format: 2 as 1 })).toThrow(/Upgrade Longshore/);
  });
});
