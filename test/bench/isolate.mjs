// What a plugin in a process of its own costs. Usage: node isolate.mjs <side>
import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { ExtensionManager, ListSource } from "longshore";
import { isolateSource } from "longshore/isolate";
import Tinypool from "tinypool";

const plugin = new URL("./isolated-plugin.mjs", import.meta.url);

/** Each starts a child, and gives a function that calls it. */
const SIDES = {
  async isolate() {
    const list = new ListSource({ namespace: "bench", plugins: [`${plugin.href}:plugin`] });
    const manager = await ExtensionManager.load({
      namespace: "bench",
      sources: [isolateSource(list)],
      invokeOnLoad: true,
    });
    const [{ obj }] = manager.extensions;
    return (task) => obj.handle(task);
  },
  tinypool() {
    const pool = new Tinypool({
      filename: plugin.href,
      runtime: "child_process",
      minThreads: 1,
      maxThreads: 1,
    });
    return (task) => pool.run(task);
  },
  async messages() {
    const child = fork(plugin, ["--answer"]);
    await once(child, "message");
    return (task) => new Promise((resolve) => child.once("message", resolve).send(task));
  },
};

const began = performance.now();
const call = await SIDES[process.argv[2]]();
const { pid } = await call({ n: 0 });
const ms = performance.now() - began;
const kB = Number(/^Pss_Anon:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, "utf8"))[1]);

const BATCH = 500;
const samples = [];
for (let round = 0; round < 15; round++) {
  const started = performance.now();
  for (let n = 0; n < BATCH; n++) assert.equal((await call({ n })).n, n + 1);
  samples.push(((performance.now() - started) * 1e3) / BATCH);
}
// The first six rounds warm up.
console.log(JSON.stringify({ ms, kB, µs: samples.slice(6).toSorted((a, b) => a - b)[4] }));
process.exit();
