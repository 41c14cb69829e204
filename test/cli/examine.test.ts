import { existsSync } from "node:fs";
import { transformSync } from "esbuild";
import { expect, test } from "vitest";
import { node } from "../support/process.js";
import { app, NS, offering, pkg, plugin, REPO } from "../support/tree.js";

async function doctor(cwd, env = {}) {
  const args = [`${REPO}/dist/cjs/bin.js`, "doctor", "--strict", "--json", "--slow", "60000"];
  const { code, stdout } = await node(args, { cwd, env });
  const { findings } = JSON.parse(stdout);
  return { code, findings, kinds: findings.map(({ level, kind }) => `${level} ${kind}`) };
}

const api = {
  entryPoints: { "longshore.contracts": { [NS]: "./index.js" } },
  contents: {
    "index.js": `import { contract } from "longshore";
      export default contract({ namespace: "${NS}", version: "1.0.0", methods: ["query"] })(class Db {});`,
  },
};

test("a method that a class lacks counts as a field only if constructing it sets one", async () => {
  const compiled = (source) => transformSync(source, { target: "es2020", minify: true }).code;
  const sets = [
    "export default class { query = () => {}; }",
    "export default class { 'query' = () => import.meta.url; }",
    "export default class { constructor() { if (1) this.query = () => {}; } }",
    "export default class { constructor() { this.#setUp(); } #setUp() { this['query'] ??= () => {}; } }",
    "export default class { constructor() { Object.assign(this, { query() {} }); } }",
    "class Base { query = () => {}; } export default class extends Base {}",
    "export default function Old() { this.query = () => {}; } Old.prototype.other = () => {};",
    compiled("export default class { query = () => {}; }"),
    "export default class { constructor() { const self = this; self.setUp(); } setUp() { this.query = 1; } }",
    "export default class { constructor() { this.setUp.call(this); } setUp() { this.query = 1; } }",
    "export default class { constructor() { function setUp() { this.query = 1; } setUp.call(this); } }",
    "export default function Old() { var _this = Object.call(this) || this; _this.query = 1; } Old.prototype.other = 1;",
  ];
  const lacks = [
    "export default class { find(query) { query = query.trim(); } }",
    "export default class { find(text) { this.query = text; } }",
    "export default class { constructor() { /* this.query = 1; */ const text = '; query = 1'; } }",
    "export default class { constructor() { function Inner() { this.query = 1; } } }",
    "export default class { static query = () => {}; }",
    "export default class extends Map { query; }",
    compiled("export default class { query; }"),
  ];
  const packages = [...sets, ...lacks].map((source, index) => [
    `p${index}`,
    plugin(`p${index}`, source),
  ]);
  const { findings } = await doctor(app({ api, ...Object.fromEntries(packages) }));
  const levels = packages.map(
    (_, index) => findings.find(({ id }) => id?.endsWith(`:p${index}`))?.level,
  );
  expect(levels).toEqual([...sets.map(() => "note"), ...lacks.map(() => "error")]);
});

test("doctor runs nothing of a denied package, and holds nothing against it", async () => {
  const off = {
    entryPoints: {
      "longshore.contracts": { [NS]: "./index.js" },
      "longshore.validators": { [NS]: "./index.js" },
      [NS]: { bad: "../out.js" },
    },
    contents: { "index.js": `(await import("node:fs")).writeFileSync("ran", "");` },
  };
  const dependencies = { off: "*", "off-absent": "*" };
  const root = app(
    { off },
    { ...offering("x"), dependencies },
    pkg("node_modules/off-stray", offering("y")),
  );
  expect(await doctor(root, { LONGSHORE_DISABLE: "off*" })).toMatchObject({
    code: 0,
    kinds: ["note unchecked", "note denied", "note denied"],
  });
  expect(existsSync(`${root}/ran`)).toBe(false);
});

test.for<[string, string, object, string[]]>([
  ["functions", "export default () => {};", {}, ["note clash", "note unchecked"]],
  ["classes", "export default class {}", {}, ["warning clash", "note unchecked"]],
  [
    "classes for two platforms",
    "export default class {}",
    { os: ["none"] },
    ["note skipped", "note unchecked"],
  ],
])("a name that %s share", async ([, source, manifest, kinds]) => {
  const root = app({ a: plugin("x", source), b: plugin("x", source, {}, manifest) });
  expect(await doctor(root)).toMatchObject({ code: +kinds[0]!.startsWith("warning"), kinds });
});

test.for<[string, object, object, string]>([
  ["is not installed", {}, {}, "note"],
  ["has the wrong version", {}, pkg("node_modules/pg"), "error"],
  ["is absent, as a requirement is", { requires: { gone: "*" } }, {}, "error"],
  ["is absent, and whose plugin is for another API", { apiVersion: "^2" }, {}, "error"],
])("an extra that %s", async ([, entry, more, level]) => {
  const p = plugin(
    "x",
    "",
    { target: "./index.js [pg]", ...entry },
    { peerDependencies: { pg: "^8" } },
  );
  const root = app({ api, p }, {}, more);
  expect(await doctor(root)).toMatchObject({
    code: +(level === "error"),
    kinds: [`${level} incompatible`],
  });
  expect((await node([`${REPO}/dist/cjs/bin.js`, "show", NS, "x"], { cwd: root })).code).toBe(1);
});

test("doctor warns of a near miss of a hook, unless the plugin has the hook too", async () => {
  const hooks = {
    ...api,
    contents: { "index.js": api.contents["index.js"].replace("methods:", "optional:") },
  };
  const { code, findings } = await doctor(
    app({
      hooks,
      slip: plugin("slip", "export default class { qeury() {} }"),
      field: plugin("field", "export default class { query = () => {}; qeury() {} }"),
      none: plugin("none", "export default {};"),
    }),
  );
  expect([code, findings]).toMatchObject([
    1,
    [
      {
        level: "warning",
        kind: "hook",
        message: expect.stringMatching(/"slip".*"qeury".*Did you mean "query"/),
      },
    ],
  ]);
});
