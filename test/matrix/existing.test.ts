import { existsSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { packLongshore, packSpec } from "../support/install.js";
import { ok } from "../support/process.js";
import { pkg, tree } from "../support/tree.js";
import { installerEnv, tool } from "./tools.js";

const DEPENDENCIES = {
  "@keyv/redis": "^5.1.6",
  arktype: "^3.0.7",
  autoprefixer: "^10.7.1",
  keyv: "^5.6.0",
  "markdown-it": "^15.0.3",
  "markdown-it-anchor": "^10.1.0",
  "markdown-it-emoji": "^3.1.0",
  "markdown-it-under": "npm:markdown-it-sub@^2.0.0",
  postcss: "^8.5.35",
  "postcss-nested": "^7.0.2",
  // It brings remark-parse and remark-stringify, which the pattern must leave alone.
  remark: "^15.0.1",
  "remark-gfm": "^4.0.1",
};

const ENTRY_POINTS = {
  "cache.stores": { "*": "@keyv/*" },
  "md.plugins": { "*": "markdown-it-*", emoji: "markdown-it-emoji:full" },
  "text.tools": { "*": "text-*" },
  "unified.plugins": ["* = remark-*", "* = rehype-*"],
};

/** Each case is loaded by Longshore and wired by hand, and both results are printed. */
const HOST = `
  const way = process.argv[2];
  const registry = way === "registry" ? [(await import("./registry.js")).default] : undefined;
  const { DriverManager, ExtensionManager, ListSource } = await get("longshore");
  const load = (Manager, options) => Manager[way === "sync" ? "loadSync" : "load"]({ sources: registry, ...options });
  const main = async (name) => { const found = await get(name); return found.default ?? found; };
  const results = {};

  const markdownIt = await main("markdown-it");
  const [md, text] = [markdownIt(), "# H~2~O :smile:"];
  for (const { plugin, config } of await load(ExtensionManager, { namespace: "md.plugins", config: { anchor: { tabIndex: 7 } } }))
    md.use(plugin, config);
  const byHand = markdownIt().use(await main("markdown-it-anchor"), { tabIndex: 7 }).use(await main("markdown-it-under")).use((await get("markdown-it-emoji")).full);
  results.markdown = [md.render(text), byHand.render(text)];

  const postcss = await main("postcss");
  const [css, old] = ["a { b { user-select: none } }", { overrideBrowserslist: ["safari 9"] }];
  const list = new ListSource({ namespace: "css.plugins", prefix: "postcss-", plugins: ["nested", ["autoprefixer", old]] });
  const steps = await load(ExtensionManager, { namespace: "css.plugins", sources: [list], invokeOnLoad: true });
  results.css = [steps.map(({ obj }) => obj), [(await main("postcss-nested"))(), (await main("autoprefixer"))(old)]].map((plugins) => postcss(plugins).process(css).css);

  const { remark } = await import("remark");
  const syntax = await load(ExtensionManager, { namespace: "unified.plugins", config: { gfm: { singleTilde: false } } });
  const gfm = (await import("remark-gfm")).default;
  results.remark = syntax.problems[0]?.error.message ?? [syntax.map(({ plugin, config }) => [plugin, config]), [[gfm, { singleTilde: false }]]].map((plugins) => String(remark().use(plugins).processSync("~a~ ~~b~~")));

  // It connects on first use, so no server is needed.
  const url = "redis://127.0.0.1:1";
  const { driver } = await load(DriverManager, { namespace: "cache.stores", name: "redis", invokeOnLoad: true, config: { redis: url } });
  results.keyv = [driver.constructor.name, driver.client.options.url];

  const { type } = await import("arktype");
  const checked = Object.assign((config) => config, { configSchema: type({ port: "number = 80", "key?": "string.hex" }) });
  const plugins = [[checked, {}, "good"], [checked, { key: "s3cret" }, "bad"]];
  const typed = await load(ExtensionManager, { namespace: "a.b", sources: [new ListSource({ namespace: "a.b", plugins })], onLoadFailure() {} });
  results.arktype = [typed.get("good").config, typed.problems[0].error.issues];
  console.log(JSON.stringify(results));`;

/** The same kinds of source, with each plugin in a process of its own. */
const ISOLATING = `
  const { ExtensionManager, ListSource, PackageSource } = await get("longshore");
  const { isolateSource } = await get("longshore/isolate");
  const load = (namespace, source, config) =>
    ExtensionManager.load({ namespace, sources: [isolateSource(source)], invokeOnLoad: true, config });
  const byPattern = await load("text.tools", new PackageSource(), { upper: { end: "!" } });
  const byList = await load("a.b", new ListSource({ namespace: "a.b", plugins: [["markdown-it", { html: true }]] }));
  const [[text, half, pid]] = await byPattern.mapMethodAsync("apply", "a");
  console.log(JSON.stringify([text, half, pid === process.pid, await byList.mapMethodAsync("renderInline", "<i>*a*")]));`;

const upper = (half) =>
  `class { constructor({ end }) { this.apply = (text) => [text.toUpperCase() + end, "${half}", process.pid]; } }`;

let env: Record<string, string>;
let longshore: string;
let tools: string;
beforeAll(async () => {
  env = await installerEnv();
  longshore = `file:${await packLongshore()}`;
  const contents = {
    "a.js": `export default ${upper("import")}`,
    "a.cjs": `module.exports = ${upper("require")}`,
  };
  tools = `file:${await packSpec("text-upper", { exports: { import: "./a.js", require: "./a.cjs" }, contents })}`;
});

describe.for([
  ["npm", "npm"],
  ["pnpm", tool("pnpm")],
  ["Yarn Plug'n'Play", tool("yarn")],
])("real plugins under %s", ([, installer]) => {
  let dir: string;
  const sh = (command: string, ...args: string[]) => ok(command, args, { cwd: dir, env });
  const isPnp = () => existsSync(`${dir}/.pnp.cjs`);
  const node = (...args: string[]) =>
    isPnp() ? sh(installer, "node", ...args) : sh(process.execPath, ...args);
  const cli = (...args: string[]) =>
    isPnp()
      ? sh(installer, "longshore", ...args)
      : sh(`${dir}/node_modules/.bin/longshore`, ...args);

  beforeAll(async () => {
    const contents = {
      "yarn.lock": "",
      "isolating.js": `const get = (name) => import(name); ${ISOLATING}`,
      "isolating.cjs": `const get = async (name) => require(name); (async () => { ${ISOLATING} })();`,
      "host.js": `const get = (name) => import(name); ${HOST}`,
      "host.cjs": `const get = async (name) => require(name); (async () => { ${HOST} })();`,
    };
    dir = tree(
      pkg(".", {
        name: "app",
        dependencies: { ...DEPENDENCIES, longshore, "text-upper": tools },
        entryPoints: ENTRY_POINTS,
        contents,
      }),
    );
    await sh(installer, "install");
    await cli("generate", "--out", "registry.js");
  }, 300_000);

  test.for([
    ["host.js", "async"],
    ["host.js", "sync"],
    ["host.js", "registry"],
    ["host.cjs", "async"],
    ["host.cjs", "sync"],
  ])("%s, %s, gets what wiring by hand gets", async (args) => {
    const { markdown, css, remark, keyv, arktype } = JSON.parse(await node(...args));
    for (const [loaded, byHand] of [markdown, css]) expect(loaded).toBe(byHand);
    expect(markdown[0]).toMatch(/tabindex="7">H<sub>2<\/sub>O 😄/);
    expect(css[0]).toMatch(/^a b \{ -webkit-user-select: none/);
    // Under Plug'n'Play, some releases of Node cannot require an ES module that has imports.
    const canLoad =
      args[1] !== "sync" ||
      (await node("-e", 'require("remark-gfm")').then(
        () => true,
        () => false,
      ));
    expect(remark).toEqual(
      canLoad ? Array(2).fill("\\~a\\~ ~~b~~\n") : expect.stringMatching(/Plug'n'Play.*Use `load`/),
    );
    expect(keyv).toEqual(["KeyvRedis", "redis://127.0.0.1:1"]);
    expect(arktype).toEqual([
      { port: 80 },
      [{ path: ["key"], message: expect.not.stringContaining("s3cret") }],
    ]);
  });

  test.for([
    ["isolating.js", "import"],
    ["isolating.cjs", "require"],
  ])("%s runs plugins in processes of their own", async ([host, half]) => {
    expect(JSON.parse(await node(host!))).toEqual(["A!", half, false, ["<i><em>a</em>"]]);
  });

  test("the command line lists, documents and checks them", async () => {
    const listed = JSON.parse(await cli("list", "--json"));
    expect(listed.map(({ name, package: from }) => `${name} ${from.name}`)).toEqual([
      "redis @keyv/redis",
      "anchor markdown-it-anchor",
      "under markdown-it-sub",
      "emoji app",
      "upper text-upper",
      "gfm remark-gfm",
    ]);
    expect(await cli("docs", "unified.plugins")).toBe("- **gfm** (remark-gfm)\n");
    expect(await cli("show", "cache.stores", "redis")).toMatch(/status +loads/);
    expect(await cli("doctor", "--strict", "--slow", "60000")).toContain(
      "Checked 6 entry points: 0 errors",
    );
    expect(await cli("check")).toContain("Checked 6 entry points: 0 errors");
  });
});
