import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { packLongshore, project } from "../support/install.js";
import { run } from "../support/process.js";
import { SHAPE_NAMES, SHAPE_PACKAGES } from "../support/shapes.js";
import { NS, pkg, plugin, REPO, write } from "../support/tree.js";
import { nodeBinary, tool, toolPackage } from "./tools.js";

const TYPED = "const ok: boolean = true; export default { ok };";
const offer = (namespace: string, target: string, more = {}) => ({
  entryPoints: { [namespace]: { x: target } },
  ...more,
});

const versionOf = (folder: string) =>
  JSON.parse(readFileSync(`${folder}/package.json`, "utf8")).version;

let dir: string;
beforeAll(async () => {
  dir = await project([
    await packLongshore(),
    `vitest@${versionOf(`${REPO}/node_modules/vitest`)}`,
    `jest@${versionOf(toolPackage("jest"))}`,
  ]);
  const packages = {
    ...SHAPE_PACKAGES,
    typed: offer("app.installed-ts", "./a.ts", { contents: { "a.ts": TYPED } }),
    job: {
      type: "commonjs",
      entryPoints: { "app.jobs": { x: { target: "./a.js", apiVersion: "^1" } } },
      contents: {
        "a.js":
          "module.exports = class { static inject = ['n']; constructor(n) { this.n = n; } run() { return this.n; } };",
      },
    },
    dual: offer("app.dual", ".", {
      exports: { import: "./a.js", require: "./a.cjs" },
      contents: { "a.js": "export default 1;", "a.cjs": "module.exports = 1;" },
    }),
    broken: {
      ...plugin("x", ""),
      entryPoints: { "app.broken": { x: "./a.js" } },
      contents: { "a.js": "import './b.cjs';", "b.cjs": "throw new Error('planned');" },
    },
  };
  const manifest = JSON.parse(readFileSync(`${dir}/package.json`, "utf8"));
  for (const [name, spec] of Object.entries(packages)) {
    write(dir, pkg(`node_modules/${name}`, spec));
    manifest.dependencies[name] = "*";
  }
  write(dir, {
    "package.json": { ...manifest, ...offer("app.own-ts", "./own.ts") },
    "own.ts": TYPED,
  });
});

/** Loads every shape, and uses a contract, injection, a schedule and fakes. */
const SURVEY = `async function survey() {
  const logger = { debug() {}, warn() {}, error() {} };
  const load = (namespace) => longshore.ExtensionManager.load({ namespace, logger, loadTimeout: 5000 });
  const outcome = async (namespace) => { const { problems, extensions } = await load(namespace); return problems[0]?.error.message ?? extensions.length; };
  const shapes = await load("${NS}");
  const Job = longshore.contract({ namespace: "app.jobs", version: "1.0.0", methods: ["run"] })(class {});
  const jobs = await longshore.ExtensionManager.load({ contract: Job, invokeOnLoad: true, container: di.container.registerInstance("n", 7) });
  const results = jobs.mapMethod("run");
  const polling = new scheduler.Scheduler(jobs, { every: { cron: "0 0 1 1 *" }, run: ({ obj }) => obj.run(), onResult: (_, value) => results.push(value) });
  await polling.start();
  await polling.runOnce();
  await polling.stop();
  await jobs.dispose();
  return {
    shapes: shapes.extensions.filter(({ plugin }) => plugin.ok).map(({ name }) => name),
    problems: shapes.problems.map(({ error }) => error.message),
    results,
    faked: testing.withPlugins({ a: { b: 1 } }, () => longshore.entryPoints().length),
    fake: longshore.DriverManager.makeTestInstance(testing.fakeExtension("a", 1)).driver,
    dual: await outcome("app.dual"),
    broken: await outcome("app.broken"),
    ownTs: await outcome("app.own-ts"),
    installedTs: await outcome("app.installed-ts"),
  };
}`;
const MODULES = ["longshore", "di", "scheduler", "testing"].map((name) => [
  name,
  name === "longshore" ? name : `longshore/${name}`,
]);
const ESM = MODULES.map(([name, from]) => `import * as ${name} from "${from}";`).join("") + SURVEY;
const CJS = MODULES.map(([name, from]) => `const ${name} = require("${from}");`).join("") + SURVEY;
const PRINT = "survey().then((found) => console.log(JSON.stringify(found)));";

const REFUSED = expect.stringContaining("it is TypeScript, which this runtime cannot run here");
const COMMON = {
  results: [7, 7],
  faked: 1,
  fake: 1,
  dual: 1,
  broken: expect.stringContaining("planned"),
};

describe.for<[string, string, string[], unknown, unknown]>([
  ["Node 20", process.execPath, [], REFUSED, REFUSED],
  ["Node 22", nodeBinary(22), [], 1, REFUSED],
  ["Node 24", nodeBinary(24), [], 1, REFUSED],
  ["Bun", tool("bun"), ["--no-install"], 1, 1],
  [
    "Deno",
    tool("deno"),
    ["run", "--allow-read", "--allow-env", "--allow-sys", "--no-lock"],
    1,
    REFUSED,
  ],
  ["tsx", tool("tsx"), [], 1, 1],
])("%s", ([name, command, args, ownTs, installedTs]) => {
  const [esm, cjs] = name === "tsx" ? ["host.mts", "host.cts"] : ["host.mjs", "host.cjs"];

  test.for([
    [esm, ESM],
    [cjs, CJS],
  ])("runs %s", async ([file, source]) => {
    write(dir, { [file!]: source + PRINT });
    const { code, stdout, stderr } = await run(command, [...args, `${dir}/${file}`], {
      cwd: "/",
      env: { DENO_NO_UPDATE_CHECK: "1" },
    });
    expect(code, stderr).toBe(0);
    // Bun, and the `require` of tsx, take a "?" in a path for the start of a query.
    const beyond = SHAPE_NAMES.filter(
      (shape) =>
        (name === "Bun" && shape.includes("?")) || (name === "tsx" && shape === "CommonJS in a?b"),
    );
    const shapes = SHAPE_NAMES.filter((shape) => !beyond.includes(shape));
    const problems = beyond.map(() => expect.stringContaining("rename the folder"));
    expect(JSON.parse(stdout)).toEqual({ ...COMMON, shapes, problems, ownTs, installedTs });
  });
});

/** The runners are really installed in the project, since that is how Longshore finds its root. */
async function underRunner(name: string, args: string[], file: string, source: string) {
  const save = `test("survey", async () => fs.writeFileSync("found.json", JSON.stringify(await survey())), 60000);`;
  write(dir, { [file]: source + save });
  const { code, stdout, stderr } = await run(`${dir}/node_modules/.bin/${name}`, [...args, file], {
    cwd: dir,
  });
  expect(code, stdout + stderr).toBe(0);
  return JSON.parse(readFileSync(`${dir}/found.json`, "utf8"));
}

test("Vitest", async () => {
  const found = await underRunner(
    "vitest",
    ["run"],
    "a.test.mjs",
    `import fs from "node:fs"; import { test } from "vitest"; ${ESM}`,
  );
  expect(found).toEqual({
    ...COMMON,
    shapes: SHAPE_NAMES,
    problems: [],
    ownTs: REFUSED,
    installedTs: REFUSED,
  });
});

test("Jest, with its default settings, loads CommonJS, and explains the rest", async () => {
  const found = await underRunner(
    "jest",
    [],
    "b.test.cjs",
    `const fs = require("node:fs"); ${CJS}`,
  );
  const esmRefused = expect.stringMatching(/--experimental-vm-modules|a\?b.*rename the folder/);
  expect(found).toMatchObject({
    ...COMMON,
    broken: esmRefused,
    problems: found.problems.map(() => esmRefused),
  });
  expect(found.shapes).toEqual(
    SHAPE_NAMES.filter(
      (shape) =>
        /CommonJS|module\.exports|transpiled|JSON|require only/.test(shape) && !shape.includes("?"),
    ),
  );
});

test("under Jest, a plugin that lacks a dependency is an error, and no crash", async () => {
  const source = `const { importPlugin } = require("longshore/import");
    test("it", () => expect(importPlugin("./needy.cjs")).rejects.toThrow('Install "absent"'));`;
  write(dir, { "needy.cjs": 'require("absent");', "needy.test.cjs": source });
  const { code, stderr } = await run(`${dir}/node_modules/.bin/jest`, ["needy.test.cjs"], {
    cwd: dir,
  });
  expect(code, stderr).toBe(0);
});

test.for<[string, string, string[], unknown]>([
  ["Node 24", nodeBinary(24), [], [true]],
  ["Deno", tool("deno"), ["run", "--allow-all", "--no-lock"], [true]],
  ["Bun", tool("bun"), ["--no-install"], expect.stringContaining("Run the host with Node")],
])("isolation under %s works, or says that it cannot", async ([, command, args, expected]) => {
  write(dir, {
    "apart.mjs": "export default { isApart: (pid) => pid !== process.pid };",
    "isolating.mjs": `import { ExtensionManager, ListSource } from "longshore"; import { isolateSource } from "longshore/isolate";
      const sources = [isolateSource(new ListSource({ namespace: "a.b", plugins: ["./apart.mjs"] }))];
      const manager = await ExtensionManager.load({ namespace: "a.b", invokeOnLoad: true, sources, onLoadFailure() {} });
      console.log(JSON.stringify(manager.problems[0]?.error.message ?? await manager.mapMethodAsync("isApart", process.pid)));
      await manager.dispose();`,
  });
  const env = { DENO_NO_UPDATE_CHECK: "1" };
  const { stdout, stderr } = await run(command, [...args, "isolating.mjs"], { cwd: dir, env });
  expect(JSON.parse(stdout || "null"), stderr).toEqual(expected);
});
