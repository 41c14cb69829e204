import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { afterAll, beforeAll, expect, test } from "vitest";
import { packLongshore, packSpec } from "../support/install.js";
import { ok } from "../support/process.js";
import { NS, pkg, plugin, tree } from "../support/tree.js";
import { installerEnv, tool } from "./tools.js";

const MAIN = `#!/usr/bin/env node
  import { ExtensionManager } from "longshore";
  const manager = await ExtensionManager.load({ namespace: "${NS}", scan: process.argv[2] });
  console.log(manager.extensions.map(({ entryPoint, plugin }) => entryPoint.id + "=" + plugin).join());`;

const simple = (name: string, more = {}) => plugin(name, `export default "${name}";`, {}, more);
const FORK = `@me/fork:${NS}:fork=fork`;
const DIRECT = `direct:${NS}:direct=direct`;
const EXPECTED = `${FORK},${DIRECT},nested:${NS}:nested=helper\n`;

let dependencies: Record<string, string>;
let cli: string;
let env: Record<string, string>;
let scopeRegistry: string;
const registry = createServer();
afterAll(() => void registry.close());

beforeAll(async () => {
  // An `npm:` alias needs a registry, so one on the loopback serves the scope @me.
  const fork = readFileSync(await packSpec("@me/fork", simple("fork")));
  await once(registry.listen(0, "127.0.0.1"), "listening");
  scopeRegistry = `http://127.0.0.1:${(registry.address() as AddressInfo).port}`;
  const dist = {
    tarball: `${scopeRegistry}/@me/fork/-/fork-1.0.0.tgz`,
    shasum: createHash("sha1").update(fork).digest("hex"),
  };
  const packument = {
    name: "@me/fork",
    "dist-tags": { latest: "1.0.0" },
    versions: { "1.0.0": { name: "@me/fork", version: "1.0.0", dist } },
    time: { "1.0.0": "2020-01-01T00:00:00Z" },
  };
  registry.on("request", ({ url }, response) =>
    response.end(url!.endsWith(".tgz") ? fork : JSON.stringify(packument)),
  );

  const file = async (name: string, spec: object) => ({
    [name]: `file:${await packSpec(name, spec)}`,
  });
  const helper = await file("helper", {
    exports: { import: "./index.js" },
    contents: { "index.js": 'export default "helper";' },
  });
  const nested = await file("nested", {
    entryPoints: { [NS]: { nested: { target: "helper", requires: { helper: "^1" } } } },
    dependencies: helper,
  });
  dependencies = {
    longshore: `file:${await packLongshore()}`,
    zzz: "npm:@me/fork@1.0.0",
    ...(await file("preset", { entryPoints: {}, dependencies: nested })),
    ...(await file("direct", {
      exports: {},
      entryPoints: { [NS]: { direct: "./index.cjs" } },
      contents: { "index.cjs": 'module.exports = "direct";' },
    })),
    ...(await file("library", { dependencies: await file("stowaway", simple("stowaway")) })),
  };
  cli = await packSpec("mycli", {
    ...simple("own"),
    bin: { mycli: "main.js" },
    dependencies: { longshore: dependencies.longshore },
    contents: { "main.js": MAIN, "index.js": 'export default "own";' },
  });
  env = await installerEnv();
});

const settings = () => ({
  ".npmrc": `@me:registry=${scopeRegistry}\n`,
  ".yarnrc.yml": `unsafeHttpWhitelist: ["127.0.0.1"]\nnpmScopes: { me: { npmRegistryServer: "${scopeRegistry}" } }\n`,
  "yarn.lock": "",
});
const application = (dir: string, more = {}) =>
  pkg(dir, {
    name: "app",
    dependencies: { ...dependencies, ...more },
    contents: { "src/main.js": MAIN },
  });
const sh = (cwd: string, command: string, ...args: string[]) => ok(command, args, { cwd, env });

const INSTALLERS: [string, string, string[]][] = [
  ["npm", "npm", ["install"]],
  ["npm without hoisting", "npm", ["install", "--install-strategy=nested"]],
  ["pnpm", tool("pnpm"), ["install", "--config.hoist=false"]],
  ["pnpm with hoisting", tool("pnpm"), ["install", "--config.node-linker=hoisted"]],
  ["Yarn Plug'n'Play", tool("yarn"), ["install"]],
];

/** Runs the app from its own folder and from elsewhere. */
async function outputsOf(top: string, dir: string) {
  const pnp = existsSync(`${top}/.pnp.cjs`);
  expect(existsSync(`${top}/node_modules`)).toBe(!pnp);
  const flags = pnp ? ["--require", `${top}/.pnp.cjs`, "--loader", `${top}/.pnp.loader.mjs`] : [];
  return Promise.all(
    [dir, "/"].map((cwd) => sh(cwd, process.execPath, ...flags, `${dir}/src/main.js`)),
  );
}

test.for(INSTALLERS)("%s gives the same list in the same order", async ([, command, args]) => {
  const dir = tree({ ...settings(), ...application(".") });
  await sh(dir, command, ...args);
  expect(await outputsOf(dir, dir)).toEqual([EXPECTED, EXPECTED]);
});

test.for(INSTALLERS)("%s does so in a workspace", async ([, command, args]) => {
  const top = tree({
    ...settings(),
    ...pkg(".", { name: "top", private: true, workspaces: ["packages/*"] }),
    "pnpm-workspace.yaml": "packages: ['packages/*']\n",
    ...application("packages/app", { direct: command === "npm" ? "*" : "workspace:*" }),
    ...pkg("packages/direct", { name: "direct", ...simple("direct") }),
    ...pkg("packages/sibling", { name: "sibling", ...simple("sibling") }),
  });
  await sh(top, command, ...args);
  expect(await outputsOf(top, `${top}/packages/app`)).toEqual([EXPECTED, EXPECTED]);
});

test("npm link replaces a dependency, and an undeclared link needs the installed scan", async () => {
  const dir = tree({ ...settings(), ...application(".") });
  const linked = (cwd, ...args) =>
    ok("npm", ["link", ...args], { cwd, env: { ...env, npm_config_prefix: prefix } });
  const prefix = tree({ "lib/.keep": "" });
  await sh(dir, "npm", "install");
  await linked(tree(pkg(".", { name: "direct", ...plugin("direct", 'export default "linked";') })));
  await linked(tree(pkg(".", { name: "extra", ...simple("extra") })));
  await linked(dir, "direct", "extra");
  expect(await sh("/", process.execPath, `${dir}/src/main.js`)).toBe(
    EXPECTED.replace("=direct", "=linked"),
  );
  expect(await sh("/", process.execPath, `${dir}/src/main.js`, "installed")).toContain(
    "extra=extra",
  );
});

const OWN = `mycli:${NS}:own=own`;

test.for(INSTALLERS)(
  "under %s, a CLI in a project finds its own plugins and the project's",
  async ([name, command, args]) => {
    const dir = tree({ ...settings(), ...application(".", { mycli: `file:${cli}` }) });
    await sh(dir, command, ...args);
    const output = name.startsWith("Yarn")
      ? sh(`${dir}/src`, command, "mycli")
      : sh("/", `${dir}/node_modules/.bin/mycli`);
    expect(await output).toBe(`${OWN},${EXPECTED}`);
  },
);

test("a global CLI finds its own plugins, and global ones with the installed scan", async () => {
  const [prefix, elsewhere] = [
    tree(),
    tree(pkg(".", { name: "unrelated", ...simple("unrelated") })),
  ];
  await sh(elsewhere, "npm", "install", "--global", "--prefix", prefix, cli, dependencies.direct!);
  expect(await sh(elsewhere, `${prefix}/bin/mycli`)).toBe(`${OWN}\n`);
  expect(await sh(elsewhere, `${prefix}/bin/mycli`, "installed")).toBe(`${OWN},${DIRECT}\n`);
});
