// Each host runs the sample that docs/hosts.md shows for it.
import { once } from "node:events";
import { cpSync, existsSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { buildSync } from "esbuild";
import { beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { packLongshore, project } from "../support/install.js";
import { blocksOf } from "../support/manual.js";
import { node, ok, run, start } from "../support/process.js";
import { namesIn, PRINT_REGISTRY, registryPackages } from "../support/registry.js";
import { link, pkg, tree, write } from "../support/tree.js";
import { tool, toolPackage } from "./tools.js";

let installed: string;
beforeAll(async () => void (installed = await project([await packLongshore()])));

const sample = (name: string) => ({
  [name]: blocksOf("docs/hosts.md").find(({ text }) => text.startsWith(`// ${name}\n`))!.text,
});
const tools = (...names: string[]) =>
  Object.fromEntries(names.map((name) => [`node_modules/${name}`, link(toolPackage(name))]));

const GREETER = {
  entryPoints: { "app.greeters": { hello: "./index.js" } },
  contents: {
    "index.js": `export default class { constructor(service) { this.service = service; } greet() { return "hello"; }
      dispose() { console.log("disposed with", this.service.constructor.name); } }`,
  },
};

/** A project with Longshore and these packages installed. */
function host(files: object, packages: Record<string, object> = { greeter: GREETER }, own = {}) {
  const dir = tree();
  cpSync(`${installed}/node_modules`, `${dir}/node_modules`, {
    recursive: true,
    verbatimSymlinks: true,
  });
  const dependencies = Object.fromEntries(
    ["longshore", ...Object.keys(packages)].map((name) => [name, "*"]),
  );
  for (const [name, spec] of Object.entries(packages))
    write(dir, pkg(`node_modules/${name}`, spec));
  return write(dir, { ...pkg(".", { name: "app", dependencies, ...own }), ...files });
}

async function generated(dir: string) {
  await ok(`${dir}/node_modules/.bin/longshore`, ["generate", "--out", "plugins.js"], { cwd: dir });
  return dir;
}

async function serve(handler?) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  return { server, port: (server.address() as any).port as number };
}

async function freePort() {
  const { server, port } = await serve();
  await new Promise((done) => server.close(done));
  return port;
}

const answerAt = (port, path) =>
  vi.waitFor(async () => (await fetch(`http://127.0.0.1:${port}${path}`)).json(), {
    timeout: 30_000,
    interval: 200,
  });

test.for([
  ["fork", "main.js", 'import { ExtensionManager } from "longshore";', []],
  ["cluster", "main.cjs", 'const { ExtensionManager } = require("longshore");', ["-i", "1"]],
] as const)("pm2 from outside the project, in %s mode", async ([, file, head, flags]) => {
  const dir = host({
    [file]: `${head} setInterval(() => {}, 1000);
      ExtensionManager.load({ namespace: "app.greeters" }).then((all) => console.log("found", JSON.stringify(all.names())));`,
  });
  // It would otherwise ask its makers for the latest version.
  const env = {
    PM2_HOME: tree({ touch: "" }),
    PM2_DISABLE_VERSION_CHECK: "true",
    PM2_DISCRETE_MODE: "true",
  };
  const pm2 = start(tool("pm2-runtime"), ["start", `${dir}/${file}`, ...flags], {
    cwd: tree(),
    env,
  });
  onTestFinished(async () => {
    pm2.child.kill("SIGINT");
    await pm2.exited;
  });
  await pm2.printed(/found .*\n/);
  expect(pm2.output.stdout).toContain('found ["hello"]');
});

test("Next.js standalone output, with the build folder gone", async () => {
  const dir = await generated(
    host({
      ...sample("app/greet/route.js"),
      "app/disk/route.js": `import { ExtensionManager } from "longshore";
        export const GET = async () => Response.json(await ExtensionManager.load({ namespace: "app.greeters", root: import.meta.url }).then((all) => all.names(), (error) => error.message));`,
      "next.config.js": 'export default { output: "standalone" };',
    }),
  );
  // Next.js copies itself into its output, which it cannot do through links.
  for (const name of [
    "next",
    "@next",
    "react",
    "react-dom",
    "scheduler",
    "styled-jsx",
    "client-only",
    "@swc/helpers",
    "caniuse-lite",
    "postcss",
    "nanoid",
    "picocolors",
    "source-map-js",
  ])
    cpSync(toolPackage(name), `${dir}/node_modules/${name}`, { recursive: true });
  const env = { NEXT_TELEMETRY_DISABLED: "1", NEXT_IGNORE_INCORRECT_LOCKFILE: "1" };
  const log = await ok(process.execPath, ["node_modules/next/dist/bin/next", "build"], {
    cwd: dir,
    env,
  });
  expect(log).not.toMatch(/Critical dependency|Module not found/);
  const deployed = tree();
  cpSync(`${dir}/.next/standalone`, deployed, { recursive: true });
  rmSync(dir, { recursive: true });

  const port = await freePort();
  const server = start(process.execPath, [`${deployed}/server.js`], {
    env: { ...env, PORT: `${port}`, HOSTNAME: "127.0.0.1" },
  });
  onTestFinished(() => void server.child.kill());
  expect(await answerAt(port, "/greet")).toEqual(["hello"]);
  expect(await answerAt(port, "/disk")).toContain("longshore generate");
});

const MAIN = `import { ExtensionManager } from "longshore"; import "longshore/di"; import plugins from "./plugins.js"; ${PRINT_REGISTRY}`;

test.for(["module", undefined])("ncc, in a package of type %s", async (type) => {
  // webpack, which ncc is built on, reads a "?" as the start of a query.
  const packages = registryPackages(/\?/);
  const dir = await generated(host({ "main.js": MAIN }, packages, { type }));
  const out = tree();
  await ok(tool("ncc"), ["build", "main.js", "--no-cache", "--quiet", "--out", out], { cwd: dir });
  rmSync(dir, { recursive: true });
  expect(await node([`${out}/index.js`])).toEqual({
    code: 0,
    stdout: `${JSON.stringify(namesIn(packages))}\n`,
    stderr: "",
  });
});

test("a Vite build, in Chromium", async () => {
  const packages = registryPackages(/\?/);
  const dir = await generated(
    host(
      {
        "main.js": MAIN,
        "index.html":
          '<link rel="icon" href="data:,"><script type="module" src="./main.js"></script>',
      },
      packages,
    ),
  );
  const { code, stderr } = await run(tool("vite"), ["build"], { cwd: dir });
  expect([code, stderr]).toEqual([0, expect.not.stringContaining("externalized")]);
  const { server, port } = await serve(({ url }, response) => {
    const file = `${dir}/dist${url === "/" ? "/index.html" : decodeURIComponent(url)}`;
    response.writeHead(existsSync(file) ? 200 : 404, {
      "content-type": url === "/" ? "text/html" : "text/javascript",
    });
    response.end(existsSync(file) ? readFileSync(file) : "");
  });
  const { chromium } = createRequire(import.meta.url)(toolPackage("playwright-core"));
  const executablePath = (await ok("sh", ["-c", "command -v chromium"])).trim();
  const browser = await chromium.launch({ executablePath });
  onTestFinished(() => (server.close(), browser.close()));
  const page = await browser.newPage();
  const said: string[] = [];
  page
    .on("console", (message) => said.push(message.text()))
    .on("pageerror", (error) => said.push(error.message));
  await page.goto(`http://127.0.0.1:${port}/`);
  await vi.waitFor(() => expect(said).toEqual([JSON.stringify(namesIn(packages))]), {
    timeout: 20_000,
  });
});

test("workerd, with no Node compatibility", async () => {
  const dir = await generated(host(sample("worker.js")));
  const conditions = ["workerd", "worker"];
  buildSync({
    entryPoints: [`${dir}/worker.js`],
    outfile: `${dir}/out.js`,
    bundle: true,
    format: "esm",
    platform: "neutral",
    mainFields: ["main"],
    conditions,
  });
  const port = await freePort();
  write(dir, {
    "config.capnp": `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (
        services = [(name = "main", worker = (modules = [(name = "out.js", esModule = embed "out.js")], compatibilityDate = "2024-09-01"))],
        sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")]);`,
  });
  const worker = start(
    createRequire(import.meta.url)(toolPackage("workerd")).default,
    ["serve", "config.capnp"],
    { cwd: dir },
  );
  onTestFinished(() => void worker.child.kill());
  expect(await answerAt(port, "/")).toEqual(["hello"]);
});

test("Vitest with importModule has one class, and loads TypeScript", async () => {
  const entryPoints = {
    "app.greeters": { hello: "./hello.js" },
    "app.typed": { a: "./typed.ts", b: "./typed.js" },
  };
  const dir = host(
    {
      ...tools("vitest"),
      ...sample("hello.js"),
      ...sample("greeters.test.js"),
      "typed.ts":
        'import Hello from "./hello.js"; export default class extends Hello { n: number = 1; }',
      "typed.test.js": `import { ExtensionManager } from "longshore"; import { expect, test } from "vitest"; import Hello from "./hello.js";
        test("typed", async () => {
          const all = await ExtensionManager.load({ namespace: "app.typed", invokeOnLoad: true, importModule: (url) => import(url) });
          expect(all.map(({ obj }) => obj instanceof Hello)).toEqual([true, true]);
        });`,
    },
    {},
    { entryPoints },
  );
  expect(await run(tool("vitest"), ["run"], { cwd: dir, env: { NO_COLOR: "1" } })).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/Tests +2 passed/),
  });
});

test("NestJS injects the plugins, and disposes them at shutdown", async () => {
  const dir = host({
    ...tools("@nestjs"),
    ...sample("nest.js"),
    "main.js": 'import "./nest.js"; setInterval(() => {}, 1000);',
  });
  const app = start(process.execPath, [`${dir}/main.js`]);
  await app.printed(/hello/);
  app.child.kill("SIGTERM");
  expect(await app.exited).toMatchObject({
    stdout: "[ 'hello' ]\ndisposed with Reflector\n",
    stderr: "",
  });
});
