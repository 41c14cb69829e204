// Node for Windows, under Wine. It needs `wine`, and `micromamba` to fetch Node from conda-forge.
import { cpSync, readFileSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { packLongshore, project } from "../support/install.js";
import { ok, run } from "../support/process.js";
import { NS, pkg, plugin, tree, write } from "../support/tree.js";

const home = tree();
const env = { WINEPREFIX: `${home}/wine`, WINEDEBUG: "-all", NODE_EXTRA_CA_CERTS: "" };
const dir = `${home}/wine/drive_c/App`;

const own = { name: "app", type: "module", dependencies: { api: "*", p: "*" } };
const FILES = {
  "package.json": own,
  ...pkg("node_modules/api", {
    exports: "./index.js",
    contents: { "index.js": "export class Base {}" },
  }),
  ...pkg(
    "node_modules/p",
    plugin(
      "p",
      'import { Base } from "api"; export default class extends Base { echo(value) { return [value, process.pid]; } }',
      {},
      { exports: "./index.js" },
    ),
  ),
  "Plugins/local.js": "export default class {}",
};

beforeAll(async () => {
  const create = [
    "create",
    "-qy",
    "-p",
    `${home}/node`,
    "--platform",
    "win-64",
    "-c",
    "conda-forge",
    "nodejs=22",
  ];
  const [installed] = await Promise.all([
    packLongshore().then((tarball) => project([tarball])),
    ok("micromamba", create),
    // Wine's server would keep a pipe open.
    ok("sh", ["-c", "(wineboot -i && winecfg -v win10) >/dev/null 2>&1"], { env }),
  ]);
  cpSync(`${installed}/node_modules`, `${dir}/node_modules`, { recursive: true });
  write(dir, FILES);
});
afterAll(() => run("sh", ["-c", "wineserver -k; wineserver -w"], { env }));

/** Node cannot use the pipes of a Linux process, so it writes to a file. */
async function windowsNode(...args: string[]) {
  const line = 'wine "$@" </dev/null >out.txt 2>&1';
  await run("sh", ["-c", line, "sh", `${home}/node/node.exe`, ...args], { cwd: dir, env });
  return readFileSync(`${dir}/out.txt`, "utf8");
}

async function printed(source: string, main = "C:\\App\\main.js") {
  write(dir, {
    "main.js": `import * as L from "longshore"; const namespace = "${NS}";\n${source}`,
  });
  return windowsNode(main);
}

test.for(["C:\\App\\main.js", "c:\\aPP\\main.js"])(
  "%s gets its own modules, however a root or a path is spelt",
  async (main) => {
    const source = String.raw`
    import P from "p"; import Local from "./Plugins/local.js";
    const load = async (options) => (await L.ExtensionManager.load({ namespace, ...options })).map(({ plugin }) => plugin === P ? "p" : plugin === Local ? "local" : "a copy");
    const plugins = ["p", "C:\\APP\\plugins\\local.js", "c:/app/Plugins/LOCAL.js:default", "file:///C:/app/plugins/local.js", ".\\plugins\\local"];
    console.log([
      await load({}),
      await load({ root: ["C:\\app", "c:\\APP"] }),
      await load({ sources: [new L.ListSource({ namespace, plugins, root: "C:\\APP" })] }),
      await load({ sources: [new L.DirectorySource({ namespace, dirs: ["C:\\app\\PLUGINS", "plugins"] })] }),
      [(await L.importPlugin("p")).plugin === P, L.importPluginSync("./plugins/local.js").plugin === Local],
    ].join("|"));`;
    expect(await printed(source, main)).toBe("p|p|p,local,local,local,local|local|true,true\n");
  },
);

test("the command line lists, examines and generates", async () => {
  const longshore = (...args: string[]) =>
    windowsNode("node_modules\\longshore\\dist\\cjs\\bin.js", ...args);
  expect(await longshore("list", "--root", "c:\\app")).toMatch(/app\.plugins[^]*\bp\b/);
  expect(await longshore("doctor", "--strict")).toContain(
    "Checked 1 entry point: 0 errors, 0 warnings.",
  );
  await longshore("generate", "--out", "Gen\\plugins.js");
  const source = `import plugins from "./Gen/plugins.js"; console.log((await L.ExtensionManager.load({ namespace, sources: [plugins] })).names());`;
  expect(await printed(source)).toBe("[ 'p' ]\n");
});

test("an isolated plugin takes many large calls at once, and ends", async () => {
  const source = `import { isolateSource } from "longshore/isolate";
    const manager = await L.DriverManager.load({ namespace, name: "p", invokeOnLoad: true, sources: [isolateSource(new L.PackageSource())] });
    const answers = await Promise.all(Array.from({ length: 20 }, () => manager.driver.echo("x".repeat(200_000))));
    await manager.dispose();
    console.log(answers.every(([text, pid]) => text.length === 200_000 && pid !== process.pid));`;
  expect(await printed(source)).toBe("true\n");
});
