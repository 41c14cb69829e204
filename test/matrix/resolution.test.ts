import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { packLongshore, project } from "../support/install.js";
import { run } from "../support/process.js";
import { addRandomProjects, expectToFindAsNode } from "../support/projects.js";
import { addRandomPackages, expectAsNode, HOSTS } from "../support/resolution.js";
import { app, NS, pkg, plugin, write } from "../support/tree.js";
import { nodeBinary, tool } from "./tools.js";

const NODES = [
  ["20", process.execPath],
  ["22", nodeBinary(22)],
  ["24", nodeBinary(24)],
] as const;

let tarball: string;
let installed: string;
beforeAll(async () => {
  tarball = await packLongshore();
  installed = await project([tarball]);
  addRandomPackages(installed, JSON.parse(readFileSync(`${installed}/package.json`, "utf8")));
});

// An installed Longshore can ask the runtime about the host's packages. A linked one cannot.
const linked = addRandomPackages(app({}), { name: "app" });
const projects = addRandomProjects(app({}), 60, 26);

describe.for(NODES)("Node %s", ([, node]) => {
  test.for(HOSTS)("random exports maps resolve as for its %s, with %j", async (host) => {
    for (const dir of [installed, linked]) await expectAsNode(node, dir, host);
  });

  test("importPlugin finds what it finds, in random projects", async () => {
    await expectToFindAsNode(node, projects);
  });

  test("a broken CommonJS dependency that a plugin catches ends no host, and 50,000 modules no heap", async () => {
    const contents = {
      "index.js": 'try { await import("./impl.js"); } catch {} export default 1;',
      "impl.js": 'import "./dep.cjs";',
      "dep.cjs": "throw new Error();",
    };
    const many = {
      entryPoints: {
        [NS]: Object.fromEntries(
          Array.from({ length: 50_000 }, (_, index) => [`n${index}`, "./a.js"]),
        ),
      },
    };
    const root = app(
      { p: plugin("p", "", {}, { contents }), many },
      {},
      {
        "main.js": `import { ExtensionManager } from "longshore"; console.log((await ExtensionManager.load({ namespace: "${NS}" })).names());`,
      },
    );
    const flags = ["--unhandled-rejections=strict", "--max-old-space-size=128"];
    expect(await run(node, [...flags, `${root}/main.js`])).toMatchObject({
      code: 0,
      stdout: "[ 'p' ]\n",
    });
  });
});

const PRINT = `DriverManager.load({ namespace: "${NS}", name: "p" }).then(({ driver }) => console.log(driver));`;

test("Node 24's #/ targets, and the conditions in its configuration file, are obeyed", async () => {
  const imports = { "#/*": { mine: "./mine/*", default: "./absent/*" } };
  const own = plugin(
    "p",
    "",
    { target: "#/p.js" },
    { imports, contents: { "mine/p.js": "export default 1;" } },
  );
  const cwd = app({}, own, {
    "node.config.json": { nodeOptions: { conditions: ["mine"] } },
    "main.js": `import { DriverManager } from "longshore"; ${PRINT}`,
  });
  const { stdout } = await run(nodeBinary(24), ["--experimental-default-config-file", "main.js"], {
    cwd,
  });
  expect(stdout).toBe("1\n");
});

test("TypeScript that Node 24 refuses goes to a require hook", async () => {
  const source = `require.extensions[".ts"] = (module) => (module.exports = 1);
    require("longshore/import").importPlugin("./a.ts").then(({ plugin }) => console.log(plugin));`;
  const cwd = app({}, { type: "commonjs" }, { "a.ts": "enum A {}", "main.js": source });
  expect((await run(nodeBinary(24), ["main.js"], { cwd })).stdout).toBe("1\n");
});

test.for(["mts", "cts"])("under tsx, a .%s host finds p.ts for ./p.js", async (ending) => {
  const own = plugin(
    "p",
    "",
    { target: "./p.js" },
    {
      type: ending === "mts" ? "module" : "commonjs",
      contents: { "p.ts": "export default 1 as number;" },
    },
  );
  const dir = await project([tarball], own);
  write(dir, { [`main.${ending}`]: `import { DriverManager } from "longshore"; ${PRINT}` });
  expect(await run(tool("tsx"), [`${dir}/main.${ending}`])).toEqual({
    code: 0,
    stdout: "1\n",
    stderr: "",
  });
});

test("a resolve hook that redirects a package is obeyed", async () => {
  const dir = await project([tarball], { entryPoints: { [NS]: { p: "dep" } } });
  write(dir, {
    ...pkg("node_modules/dep", {
      exports: "./a.js",
      contents: { "a.js": "export default 'real';" },
    }),
    "hooks.js": `export const resolve = (name, context, next) => name === "dep" ? { url: "data:text/javascript,export default 'mock'", shortCircuit: true } : next(name, context);`,
    "main.js": `import { register } from "node:module"; import { DriverManager } from "longshore"; register("./hooks.js", import.meta.url); ${PRINT}`,
  });
  expect((await run(process.execPath, [`${dir}/main.js`])).stdout).toBe("mock\n");
});
