import { existsSync, readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { node } from "../support/process.js";
import { app, NS, plugin, REPO, write } from "../support/tree.js";

const longshore = (cwd: string, args: string, env = {}) =>
  node([`${REPO}/dist/cjs/bin.js`, ...args.split(" ")], { cwd, env });
async function findings(cwd: string, command: string) {
  const { code, stdout } = await longshore(cwd, `${command} --json --strict`);
  return [
    code,
    ...JSON.parse(stdout).findings.map(
      ({ level, kind, message }) => `${level} ${kind}: ${message}`,
    ),
  ];
}
const like = (pattern: RegExp) => expect.stringMatching(pattern);

const api = (version = "1.0.0", more = {}) => ({
  version,
  exports: "./index.js",
  entryPoints: { "longshore.contracts": { [NS]: ".:Job" } },
  contents: {
    "index.js": `import { contract } from "longshore";
      export const Job = contract({ namespace: "${NS}", version: "${version}", methods: ["run"] })(class Job { run() {} });`,
  },
  ...more,
});
const GOOD = "export default { run() {} };";

describe.concurrent("check", () => {
  test("tells imports that only the author has from those that are guarded or installed", async () => {
    const names = ["early", "late", "tried", "caught", "mapped", "peer", "events"];
    const source = `import "./deep.cjs"; import "#m"; import "peer"; import "events";
      try { await import("tried"); } catch {} import("caught").catch(() => {});
      export default { run: () => import("./late.js") };`;
    const own = plugin(
      "a",
      source,
      {},
      {
        dependencies: { api: "*" },
        peerDependencies: { peer: "*" },
        devDependencies: Object.fromEntries(names.map((name) => [name, "*"])),
        imports: { "#m": "mapped" },
      },
    );
    const packages = Object.fromEntries(
      names.map((name) => [name, { type: "commonjs", contents: { "index.js": "" } }]),
    );
    const dir = app({ api: api(), ...packages }, own, {
      "deep.cjs": 'require("early/index.js");',
      "late.js": 'export * from "late";',
    });
    expect(await findings(dir, "check")).toEqual([
      1,
      like(/^error dev-dependency: .* "mapped" in "index.js"/),
      like(/^error dev-dependency: .* "early" in "deep.cjs"/),
      like(/^warning dev-dependency: .* "late" in "late.js"/),
    ]);
  });

  test("finds a helper that is not packed, an undeclared import, and a namespace that is not the contract's", async () => {
    const source =
      'import "./lib/help.js"; import { Job } from "api"; export default class extends Job { run() {} }';
    const own = {
      files: ["index.js"],
      dependencies: { api: "*" },
      entryPoints: { jobs: { a: "./index.js" } },
    };
    const dir = app({ api: api(), hoisted: { main: "i.js", contents: { "i.js": "" } } }, own, {
      "index.js": source,
      "lib/help.js": 'import "hoisted";',
    });
    expect(await findings(dir, "check")).toEqual([
      1,
      like(/^error pack: .* imports "lib\/help.js"/),
      like(/^warning namespace: .*"jobs".*"app.plugins"/),
      like(/^warning dependency: .*"hoisted"/),
      like(/^note unchecked/),
    ]);
  });

  test("reports a misspelt namespace, keys of the wrong shape, and an unmet peer", async () => {
    const entryPoints = {
      "app.plugin": { a: { data: 1, formerNames: "b", deprecated: true } },
      "app.hooks": { a: { data: 1, deprecated: "No." } },
    };
    const found = await findings(
      app({ api: api() }, { entryPoints, peerDependencies: { api: "^2" } }),
      "check",
    );
    expect(found.filter((line) => !String(line).startsWith("note unchecked"))).toEqual([
      1,
      like(/^error manifest: .*passes over "formerNames"/),
      like(/^error manifest: .*passes over "deprecated"/),
      like(/^warning namespace: .*"app.plugin".*Did you mean "app.plugins"/),
      like(/^warning peer: .*api \^2, but 1.0.0/),
    ]);
  });

  test.for([
    ["error", {}],
    ["warning", { entryPoints: undefined }],
  ] as const)(
    "gives an %s for a required method that comes only from the contract",
    async ([level, more]) => {
      const own = plugin("a", 'import { Job } from "api"; export default class extends Job {}');
      expect(await findings(app({ api: api("1.0.0", more) }, own), "check")).toContainEqual(
        like(new RegExp(`^${level} contract: .*has run\\(\\) only from its contract`)),
      );
    },
  );
});

describe.concurrent("doctor and list", () => {
  const old = plugin("mail", GOOD, { formerNames: ["smtp"], deprecated: "Use chat." });

  test("a slow, renamed and deprecated plugin is shown, and does not fail --strict", async () => {
    const slow = {
      ...old,
      contents: { "index.js": `await new Promise((done) => setTimeout(done, 20)); ${GOOD}` },
    };
    expect(await findings(app({ api: api(), slow }), `doctor ${NS} --slow 1`)).toEqual([
      0,
      like(/^warning slow/),
      like(/^note renamed: .*"smtp"/),
      like(/^note deprecated: .*Use chat/),
    ]);
  });

  test("doctor warns of a plugin for another version of the contract", async () => {
    const p = plugin(
      "a",
      'import { Job } from "./old.js"; export default class extends Job { run() {} }',
      {},
      { peerDependencies: { api: "^1.0.0" } },
    );
    const dir = app(
      { api: api("2.0.0"), p },
      {},
      { "node_modules/p/old.js": api().contents["index.js"] },
    );
    expect(await findings(dir, `doctor ${NS} --slow 60000`)).toEqual([
      1,
      like(/^warning version: .*version 1.0.0/),
      like(/^warning peer: .*\^1\.0\.0/),
    ]);
  });

  test("list --all also shows what will not load, and why", async () => {
    const dir = app({
      a: old,
      b: plugin("off", GOOD),
      c: plugin("alien", GOOD, {}, { os: ["aix"] }),
    });
    const env = { LONGSHORE_DISABLE: "b" };
    expect((await longshore(dir, "list", env)).stdout).not.toMatch(/off|skipped/);
    expect((await longshore(dir, "list --all", env)).stdout).toMatch(
      /mail .* formerly smtp; deprecated: Use chat\.\n {2}alien .* skipped: .*aix.*\n {2}off .* denied by "b" in LONGSHORE_DISABLE/,
    );
    const rows = JSON.parse((await longshore(dir, "list --all --json", env)).stdout);
    expect(rows.map(({ name, state }) => [name, state])).toEqual([
      ["mail", undefined],
      ["alien", "skipped"],
      ["off", "denied"],
    ]);
  });
});

describe.concurrent("create", () => {
  test.for<[string, number, RegExp]>([
    [
      "app.plugin a --out new",
      1,
      /Did you mean "app.plugins"\? These namespaces have one: app.plugins\./,
    ],
    [`${NS} ../a --out new`, 2, /cannot name a new plugin/],
    [`${NS} a`, 2, /needs --out/],
    [`${NS} a --out new/api`, 2, /that name is taken/],
    [`${NS} a --out new/é`, 2, /npm allows only/],
    [`${NS} a --out package.json`, 2, /cannot be used, so nothing was written/],
    [`${NS} a --out used`, 2, /already has README.md, so nothing was written/],
    [`${NS} a --out blocked`, 2, /cannot be used, so nothing was written/],
  ])("%s is refused, and writes nothing", async ([args, code, message]) => {
    const dir = app({ api: api() }, {}, { "used/README.md": "mine", "blocked/test": "a file" });
    expect(await longshore(dir, `create ${args}`)).toEqual({
      code,
      stdout: "",
      stderr: like(message),
    });
    expect([
      existsSync(`${dir}/new`),
      readdirSync(`${dir}/used`),
      readdirSync(`${dir}/blocked`),
    ]).toEqual([false, ["README.md"], ["test"]]);
    expect(JSON.parse(readFileSync(`${dir}/package.json`, "utf8")).name).toBe("app");
  });

  test("says so if the contract is not exported", async () => {
    const hidden = api("1.0.0", {
      exports: {},
      entryPoints: { "longshore.contracts": { [NS]: "./index.js:Job" } },
    });
    expect((await longshore(app({ api: hidden }), `create ${NS} a --out new`)).stderr).toContain(
      'in its "exports"',
    );
  });

  test("writes JavaScript for a CommonJS contract whose names an import cannot see", async () => {
    const source = `const { contract } = require("longshore"); for (const key of ["Job"])
      exports[key] = contract({ namespace: "${NS}", methods: ["run", "init"], properties: ["id", "label"] })(class { id = 1; });`;
    const dir = write(app({ api: api("1.0.0", { type: "commonjs" }) }), {
      "node_modules/api/index.js": source,
    });
    await longshore(dir, `create ${NS} 3d-map --out new --js`);
    expect((await node(["--test"], { cwd: `${dir}/new` })).stdout).toMatch(/pass 1\n/);
  });
});
