import fc from "fast-check";
import { expect } from "vitest";
import { run } from "./process.js";
import { NS, pkg, write } from "./tree.js";

export const FILES = ["a.mjs", "b.cjs", "c.mjs", "d.cjs", "x/nodejs.mjs", "x/node.mjs", "a b.mjs"];
const REQUESTS = ["", "/x", "/nodejs", "/node.js", "/x/node", "/a%20b"];

export const { target } = fc.letrec((tie) => ({
  target: fc.oneof(
    { maxDepth: 3, withCrossShrink: true },
    {
      weight: 3,
      arbitrary: fc.constantFrom(
        "./a.mjs",
        "./b.cjs",
        "./c.mjs",
        "./d.cjs",
        "./x/*.mjs",
        "./*.mjs",
        "./a%20b.mjs",
        "./gone.mjs",
        "./a",
        "../a.mjs",
        null,
      ),
    },
    {
      weight: 4,
      arbitrary: fc.dictionary(
        fc.constantFrom(
          "import",
          "require",
          "node",
          "default",
          "module-sync",
          "node-addons",
          "my condition",
          "browser",
        ),
        tie("target"),
        { minKeys: 1, maxKeys: 4 },
      ),
    },
    { weight: 2, arbitrary: fc.array(tie("target"), { maxLength: 3 }) },
  ),
}));
// Where there is no map, Longshore adds a missing ending on purpose.
export const maps = fc.oneof(
  target.filter((map) => map !== null),
  fc.dictionary(fc.constantFrom(".", "./x", "./*", "./*.js", "./x/*"), target, { minKeys: 2 }),
);

/** Gives a project 200 packages with random `exports`, and an entry for each way to ask each. */
export function addRandomPackages(dir: string, manifest: object) {
  const entries = {};
  for (const [index, exports] of fc.sample(maps, { seed: 14, numRuns: 200 }).entries()) {
    const contents = Object.fromEntries(
      FILES.map((file) => [
        file,
        `${file.endsWith(".mjs") ? "export default" : "module.exports ="} "${file}";`,
      ]),
    );
    write(dir, pkg(`node_modules/r${index}`, { exports, contents }));
    for (const request of REQUESTS) entries[`r${index}${request}`] = `r${index}${request}`;
  }
  const body = `(async () => {
    const attempt = (load) => Promise.resolve().then(load).then((got) => got.default ?? got, (error) => ({ code: error.code }));
    const rows = [];
    for (const entry of entryPoints({ namespace: "${NS}" })) {
      const ours = await attempt(() => entry.load());
      rows.push({ name: entry.name, ours, import: await attempt(() => import(entry.name)), require: await attempt(() => require(entry.name)) });
    }
    console.log(JSON.stringify(rows));
  })();`;
  return write(dir, {
    "package.json": { ...manifest, entryPoints: { [NS]: entries } },
    "import.mjs": `import { entryPoints } from "longshore"; import { createRequire } from "node:module"; const require = createRequire(import.meta.url); ${body}`,
    "require.cjs": `const { entryPoints } = require("longshore"); ${body}`,
  });
}

export const HOSTS = [
  ["import", ""],
  ["import", '--conditions "my condition" --no-addons'],
  ["require", ""],
  ["require", '-C "my condition" --no-addons'],
] as const;

/** Each target gives what Node gives the host. Where its kind of load has no branch, it may give the other. */
export async function expectAsNode(
  node: string,
  dir: string,
  [kind, flags]: (typeof HOSTS)[number],
) {
  const host = kind === "import" ? "import.mjs" : "require.cjs";
  const { stdout, stderr } = await run(node, [`${dir}/${host}`], { env: { NODE_OPTIONS: flags } });
  const rows = JSON.parse(stdout || `"${stderr}"`);
  const isFile = (outcome) => typeof outcome === "string";
  const wrong = rows.filter((row) => {
    if (isFile(row[kind]) || !isFile(row.ours)) return isFile(row[kind]) && row.ours !== row[kind];
    return (
      row[kind].code !== "ERR_PACKAGE_PATH_NOT_EXPORTED" ||
      row.ours !== row[kind === "import" ? "require" : "import"]
    );
  });
  expect(wrong).toEqual([]);
  expect(rows.filter((row) => isFile(row[kind])).length).toBeGreaterThan(100);
}
