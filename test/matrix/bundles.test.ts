import { createRequire } from "node:module";
import { buildSync } from "esbuild";
import { beforeAll, expect, test } from "vitest";
import { packLongshore, packSpec, project } from "../support/install.js";
import { ok, run } from "../support/process.js";
import { NS, plugin, tree, write } from "../support/tree.js";
import { tool, toolPackage } from "./tools.js";

const job = (name: string) =>
  `import { Job } from "api"; console.error("imported ${name}"); export default class extends Job { run() { return "${name}"; } }`;

const MAIN = `import { ExtensionManager } from "longshore";
  import { container } from "longshore/di";
  import { Scheduler } from "longshore/scheduler";
  import { Job } from "api";
  import source from "./plugins.js";
  ExtensionManager.load({ contract: Job, sources: [source], invokeOnLoad: true, container, deny: ["denied"], onLoadFailure() {} }).then(async (jobs) => {
    const results = [];
    await new Scheduler(jobs, { every: { cron: "* * * * *" }, run: ({ obj }) => results.push(obj.run()) }).runOnce();
    const problems = jobs.problems.map(({ entryPoint, error }) => entryPoint.name + " " + error.name);
    console.log(JSON.stringify({ results, problems, metadata: jobs.get("esm").entryPoint.metadata }));
  });`;

let dir: string;
beforeAll(async () => {
  const packages = {
    api: {
      exports: "./index.js",
      contents: {
        "index.js": `import { contract } from "longshore"; export const Job = contract({ namespace: "${NS}", version: "1.2.0", methods: ["run"] })(class Job {});`,
      },
    },
    a: plugin(
      "esm",
      job("esm"),
      { apiVersion: "^1", requires: { api: "^1" }, metadata: { n: 1 } },
      { exports: {} },
    ),
    b: plugin(
      "cjs",
      `for (const key of ["B"]) exports[key] = { run: () => "cjs" };`,
      { target: "./index.js:B", priority: 1 },
      { type: "commonjs" },
    ),
    c: plugin(
      "transpiled",
      `exports.__esModule = true; exports.default = { run: () => "transpiled" };`,
      { target: "." },
      { type: "commonjs", exports: "./index.js" },
    ),
    d: plugin("new", job("new"), { apiVersion: "^2" }),
    e: plugin("needy", "import 'pg';", { target: "./index.js [pg]" }),
    f: plugin("hollow", "export default class {}"),
    g: plugin("denied", job("denied")),
  };
  const tarballs: string[] = [];
  for (const [name, spec] of Object.entries(packages)) tarballs.push(await packSpec(name, spec));
  dir = write(await project([await packLongshore(), ...tarballs]), { "main.js": MAIN });
  await ok(`${dir}/node_modules/.bin/longshore`, ["generate", "--out", "plugins.js"], { cwd: dir });
});

async function expectToRunAlone(empty: string, file: string, program = process.execPath) {
  const { stdout, stderr } = await run(program, [file], { cwd: empty });
  expect(stderr).toBe("imported esm\n");
  expect(JSON.parse(stdout)).toEqual({
    results: ["cjs", "esm", "transpiled"],
    problems: [
      "new IncompatiblePluginError",
      "needy IncompatiblePluginError",
      "hollow ContractViolationError",
    ],
    metadata: { n: 1 },
  });
}

test.for([
  ["esm", "out.mjs"],
  ["cjs", "out.cjs"],
] as const)("a minified esbuild bundle, as %s, runs in an empty folder", async ([format, file]) => {
  const empty = tree();
  const { warnings } = buildSync({
    entryPoints: [`${dir}/main.js`],
    bundle: true,
    minify: true,
    platform: "node",
    format,
    outfile: `${empty}/${file}`,
  });
  expect(warnings).toEqual([]);
  await expectToRunAlone(empty, file);
});

test("a webpack bundle runs in an empty folder", async () => {
  const empty = tree();
  const webpack = createRequire(import.meta.url)(toolPackage("webpack"));
  const config = {
    mode: "production",
    target: "node",
    context: dir,
    entry: "./main.js",
    output: { path: empty },
  };
  const stats: any = await new Promise((resolve, reject) =>
    webpack(config, (error, result) => (error ? reject(error) : resolve(result))),
  );
  expect(
    [...stats.compilation.errors, ...stats.compilation.warnings].map(({ message }) => message),
  ).toEqual([]);
  await expectToRunAlone(empty, "main.js");
});

test("a program that Bun has compiled runs in an empty folder", async () => {
  const empty = tree();
  await ok(tool("bun"), ["build", "--compile", "main.js", "--outfile", `${empty}/app`], {
    cwd: dir,
  });
  await expectToRunAlone(empty, "", `${empty}/app`);
});
