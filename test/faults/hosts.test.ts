import { once } from "node:events";
import { buildSync } from "esbuild";
import { expect, test } from "vitest";
import { ends, isRunning } from "../support/isolate.js";
import { sleep } from "../support/observe.js";
import { node, script, start } from "../support/process.js";
import { app, NS, plugin, REPO, write } from "../support/tree.js";

const PLUGIN = `import { spawn } from "node:child_process";
  export default {
    pids: () => [process.pid, spawn("sleep", ["600"]).pid],
    spins() { console.log("spinning"); for (;;); },
    floods() { for (let i = 0; i < 4_000; i++) { console.log("o".repeat(999)); console.error("e".repeat(999)); } },
    prints() { for (let i = 0; i < 4_000; i++) console.log("o".repeat(999)); },
    cwd: (exits) => (exits ? process.exit(1) : process.cwd()),
    flags: () => [process.execArgv, process.env.NODE_OPTIONS.trim()],
    dispose() { console.log("disposed"); },
  };`;

const LOAD = `import { ExtensionManager, PackageSource } from "longshore";
  import { isolateSource } from "longshore/isolate";
  const manager = await ExtensionManager.load({ namespace: "${NS}", invokeOnLoad: true, sources: [isolateSource(new PackageSource())] });`;

function host(body, options = {}) {
  const cwd = write(app({ a: plugin("a", PLUGIN) }), {
    "host.js": `${LOAD} const { obj } = manager.get("a"); ${body}`,
  });
  const running = start(process.execPath, ["host.js"], { cwd, ...options });
  return { ...running, pids: () => JSON.parse(running.output.stdout.split("\n")[0]!) as number[] };
}
const SHOW_PIDS = "console.log(JSON.stringify(await obj.pids()));";

test("an idle child does not keep the host alive, and ends with it", async () => {
  const { exited, pids } = host(SHOW_PIDS);
  expect(await exited).toMatchObject({ code: 0, stderr: "" });
  for (const pid of pids()) await ends(pid);
});

test("a child that spins, and what it started, do not outlive `kill -9` of the host", async () => {
  const { child, printed, pids } = host(`${SHOW_PIDS} await obj.spins();`);
  await printed(/spinning/);
  expect(pids().map(isRunning)).toEqual([true, true]);
  child.kill("SIGKILL");
  for (const pid of pids()) await ends(pid);
});

test("Ctrl-C is the host's to handle", async () => {
  const body = `const timer = setInterval(() => {}, 1000);
    process.on("SIGINT", () => manager.dispose().then(() => clearInterval(timer))); ${SHOW_PIDS}`;
  const { child, printed, exited, pids } = host(body, { detached: true });
  await printed(/\]/);
  process.kill(pids()[0]!, "SIGINT");
  process.kill(-child.pid!, "SIGINT");
  expect(await exited).toMatchObject({
    code: 0,
    stderr: "",
    stdout: expect.stringContaining("disposed"),
  });
});

test("a flood of output reaches the host's, whole", async () => {
  const { code, stdout, stderr } = await host("await obj.floods(); await manager.dispose();")
    .exited;
  expect([code, stdout.length, stderr.length]).toEqual([
    0,
    4_000_000 + "disposed\n".length,
    4_000_000,
  ]);
});

test("a host waits for output that a slow reader has yet to take", async () => {
  const { child, exited } = host('await obj.prints(); console.error("answered");');
  child.stdout!.pause();
  await once(child.stderr!, "data");
  await sleep(500);
  child.stdout!.resume();
  expect((await exited).stdout).toHaveLength(4_000_000);
});

test("a child after a crash starts in the folder of the first", async () => {
  const body = `const first = await obj.cwd(); process.chdir(".."); await obj.cwd(true).catch(() => {});
    console.log(first === (await obj.cwd()));`;
  expect((await host(body).exited).stdout).toBe("true\n");
});

test("under Node's permissions, the error names the flags", async () => {
  const flags = process.allowedNodeEnvironmentFlags;
  const on = flags.has("--permission") ? "--permission" : "--experimental-permission";
  const { stderr } = await script(app({ a: plugin("a", PLUGIN) }), LOAD, [on, "--allow-fs-read=*"]);
  expect(stderr).toContain("--allow-child-process and --allow-worker");
});

test("a host whose stderr has closed is not ended by a plugin's output", async () => {
  const { child, exited } = host("await obj.floods(); await manager.dispose();");
  child.stderr!.destroy();
  expect((await exited).code).toBe(0);
});

test("a child gets the host's flags, but not its inspector or its script", async () => {
  const source = `${LOAD} console.log(JSON.stringify(await manager.get("a").obj.flags()));`;
  const flags = ["--inspect-port", "0", "-C", "custom", "--no-warnings"];
  const { stdout } = await script(app({ a: plugin("a", PLUGIN) }), source, flags, {
    NODE_OPTIONS: "--inspect-port=0 --no-deprecation",
  });
  expect(JSON.parse(stdout)).toEqual([["-C", "custom", "--no-warnings"], "--no-deprecation"]);
});

test("in a bundle the error says so, and the plugin does not run in the host", async () => {
  const dir = app({ a: plugin("a", 'console.log("ran"); export default {};') });
  await node([`${REPO}/dist/cjs/bin.js`, "generate", "--out", "plugins.js"], { cwd: dir });
  write(dir, {
    "disk.js": LOAD,
    "registry.js": `import plugins from "./plugins.js"; ${LOAD.replace("new PackageSource()", "plugins")}`,
  });
  for (const name of ["disk", "registry"]) {
    const banner = {
      js: 'import { createRequire as make } from "node:module"; const require = make(import.meta.url);',
    };
    buildSync({
      entryPoints: [`${dir}/${name}.js`],
      outfile: `${dir}/out.js`,
      bundle: true,
      platform: "node",
      format: "esm",
      banner,
      logLevel: "silent",
    });
    expect(await node(["out.js"], { cwd: dir })).toEqual({
      code: 0,
      stdout: "",
      stderr: expect.stringContaining("isolation does not work in a bundle"),
    });
  }
});

test("a host that does not import it loads none of it", async () => {
  const source = `await import("longshore"); console.log(process.moduleLoadList.filter((name) => /child_process/.test(name)));
    console.log(Object.keys((await import("node:module")).createRequire(process.cwd() + "/").cache).filter((file) => /isolate|frames/.test(file)));`;
  expect((await script(app({}), source)).stdout).toBe("[]\n[]\n");
});
