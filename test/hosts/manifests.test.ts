import { ExtensionManager } from "longshore";
import { describe, expect, test } from "vitest";
import { recorder } from "../support/observe.js";
import { node } from "../support/process.js";
import { app, NS, offering, plugin, REPO } from "../support/tree.js";

const load = (packages) =>
  ExtensionManager.load({ root: app(packages), namespace: NS, logger: recorder() });

test("libc is read as npm reads it", async () => {
  const ours = (process.report.getReport() as any).header.glibcVersionRuntime ? "glibc" : "musl";
  const lists = { a: ["glibc"], b: "musl", c: [`!${ours}`], d: ["glibc", "musl"] };
  const manager = await load(
    Object.fromEntries(
      Object.entries(lists).map(([name, libc]) => [name, { ...offering(name), libc }]),
    ),
  );
  expect([manager.names(), manager.skipped.length]).toEqual([
    [ours === "glibc" ? "a" : "b", "d"],
    2,
  ]);
});

test.for<[string, boolean]>([
  ["npm:real@^1", true],
  ["npm:@scope/real@^2", false],
  ["npm:@scope/real", true],
  ["workspace:^2.0.0", false],
  ["workspace:real@~1.0.0", true],
  ["workspace:^", true],
  ["workspace:../lib", true],
])("an extra that is declared as %s", async ([range, fits]) => {
  const p = plugin(
    "p",
    "export default 1;",
    { target: "./index.js [lib]" },
    { optionalDependencies: { lib: range } },
  );
  expect((await load({ p, lib: {} })).has("p")).toBe(fits);
});

test("the advice for an aliased extra installs the alias", async () => {
  const p = plugin(
    "p",
    "",
    { target: "./index.js [lib]" },
    { optionalDependencies: { lib: "npm:real@^1" } },
  );
  expect((await load({ p })).problems[0]!.error.message).toContain('npm install "lib@npm:real@^1"');
});

describe("check", () => {
  async function check(publishConfig, more = {}) {
    const contents = {
      "src/a.ts": "export default 1 as number;",
      "dist/a.js": "export default 1;",
    };
    const cwd = app(
      {},
      plugin(
        "p",
        "",
        { target: "." },
        { exports: "./src/a.ts", files: ["dist"], contents, publishConfig, ...more },
      ),
    );
    const { code, stdout } = await node([`${REPO}/dist/cjs/bin.js`, "check", "--json"], { cwd });
    const found = JSON.parse(stdout).findings.filter(({ kind }) => kind !== "unchecked");
    return [code, found.map(({ level, message }) => `${level} ${message.replace(cwd, "HERE")}`)];
  }
  const note = expect.stringMatching(/^note .*publishConfig.exports/);

  test("goes by publishConfig.exports", async () => {
    expect(await check({ exports: { import: "./dist/a.js" } })).toEqual([0, [note]]);
    expect(await check({ exports: "./dist/b.js" })).toEqual([
      1,
      [expect.stringContaining('no file "./dist/b.js" in HERE'), note],
    ]);
  });

  test("looks at the half that a CommonJS host gets", async () => {
    const dual = (require) => check(undefined, { exports: { import: "./dist/a.js", require } });
    expect(await dual("./dist/a.cjs")).toEqual([
      1,
      [expect.stringContaining("would not load in a CommonJS host")],
    ]);
    expect(await dual("./src/a.ts")).toEqual([
      1,
      [expect.stringContaining("`npm pack` leaves out")],
    ]);
  });

  test("says that publishConfig.entryPoints does nothing", async () => {
    expect(await check({ entryPoints: {} }, { exports: "./dist/a.js" })).toEqual([
      0,
      [expect.stringMatching(/^warning No package manager applies/)],
    ]);
  });
});
