import { expect, test } from "vitest";
import { script } from "../support/process.js";
import { app, NS, plugin } from "../support/tree.js";

const PLUGIN = "export default { echo: (value) => value, crash: () => process.exit(1) };";

/** Each round crashes a child, starts another, and replaces that by a reload with new code. */
const HOST = `import { getEventListeners } from "node:events";
  import { readdirSync, readFileSync, writeFileSync } from "node:fs";
  import { setTimeout } from "node:timers/promises";
  import { queryObjects } from "node:v8";
  import { ChildProcess } from "node:child_process";
  import { Socket } from "node:net";
  import { ExtensionManager, PackageSource } from "longshore";
  import { isolateSource } from "longshore/isolate";
  const sources = [isolateSource(new PackageSource(), { timeout: "1m" })];
  const manager = await ExtensionManager.load({ namespace: "${NS}", invokeOnLoad: true, sources });
  const { signal } = new AbortController();
  const counts = { crashes: 0, reloads: 0 };
  const parentOf = (pid) => {
    try { return Number(/\\) \\S (\\d+)/.exec(readFileSync("/proc/" + pid + "/stat", "utf8"))[1]); } catch {}
  };
  async function state() {
    await setTimeout(300);
    return {
      children: readdirSync("/proc").filter((pid) => /^\\d+$/.test(pid) && parentOf(pid) === process.pid).length,
      files: readdirSync("/proc/self/fd").length,
      listeners: getEventListeners(signal, "abort").length,
      onHeap: [ChildProcess, Socket, Error, Map].map((kind) => queryObjects(kind, { format: "count" })),
    };
  }
  async function round() {
    const { obj } = manager.get("a");
    await obj.crash(signal).catch(({ code }) => (counts.crashes += code === "LONGSHORE_CRASH"));
    await obj.echo(1);
    writeFileSync("node_modules/a/index.js", ${JSON.stringify(PLUGIN)} + " ".repeat(counts.reloads + 1));
    counts.reloads += (await manager.reload()).added.length;
  }
  while (counts.reloads < 5) await round();
  const before = await state();
  while (counts.reloads < 50) await round();
  const after = await state();
  await manager.dispose();
  console.log(JSON.stringify({ counts, before, after, end: await state() }));`;

test("50 crashes and 50 reloads leave no process, handle or object behind", async () => {
  const { code, stdout, stderr } = await script(app({ a: plugin("a", PLUGIN) }), HOST, [
    "--no-warnings",
  ]);
  expect([code, stderr]).toEqual([0, ""]);
  const { counts, before, after, end } = JSON.parse(stdout);
  expect(counts).toEqual({ crashes: 50, reloads: 50 });
  expect(after).toMatchObject({ children: 1, files: before.files, listeners: 0 });
  // A leak would add one for each round. Node's own objects come and go by ones.
  for (const [index, count] of after.onHeap.entries())
    expect(count).toBeLessThan(before.onHeap[index] + 5);
  expect([end.children, end.files]).toEqual([0, before.files - 3]);
});
