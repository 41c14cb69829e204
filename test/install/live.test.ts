import { cpSync } from "node:fs";
import { watch } from "longshore";
import { expect, test, vi } from "vitest";
import { npm, pack, packLongshore, packSpec, project } from "../support/install.js";
import { sleep } from "../support/observe.js";
import { start } from "../support/process.js";
import { NS, plugin, REPO } from "../support/tree.js";

/** A plugin of many files, which takes npm a while to write, and cannot load until all are there. */
function bulky(version: string) {
  const parts = Array.from({ length: 400 }, (_, index) => `parts/${index}.js`);
  const source = `${parts.map((part) => `import "./${part}";`).join("")} export default "${version}";`;
  const spec = plugin("bulky", source, {}, { version });
  return packSpec("bulky", {
    ...spec,
    contents: {
      ...spec.contents,
      ...Object.fromEntries(parts.map((part) => [part, `// ${"x".repeat(20_000)}`])),
    },
  });
}

test.for(["dependencies", "installed"] as const)(
  "watch follows real installs, with the %s scan",
  async (scan) => {
    const root = await project([]);
    const reports: string[] = [];
    using _ = watch(
      { root, scan, namespace: NS, interval: 100 },
      async ({ added, changed, removed }) => {
        for (const entry of added)
          reports.push(`added ${String(await entry.load().catch((error) => error.message))}`);
        for (const entry of changed) reports.push(`changed ${entry.package.version}`);
        for (const entry of removed) reports.push(`removed ${entry.package.version}`);
      },
    );
    const steps = [
      ["install", await bulky("1.0.0")],
      ["install", await bulky("2.0.0")],
      ["uninstall", "bulky"],
    ];
    for (const [index, args] of steps.entries()) {
      await npm(root, ...args);
      await vi.waitFor(() => expect(reports.length).toBeGreaterThan(index), { timeout: 20_000 });
    }
    await sleep(500);
    expect(reports).toEqual(["added 1.0.0", "changed 2.0.0", "removed 2.0.0"]);
  },
);

test("the metering agent, from tarballs, picks up a pollster that npm installs while it runs", async () => {
  const example = (name: string) => pack(`${REPO}/examples/metering/${name}`);
  const dir = await project([
    await packLongshore(),
    await example("core"),
    await example("sqlite"),
    await example("postgres"),
  ]);
  for (const part of ["dist", "metering.json"])
    cpSync(`${REPO}/examples/metering/agent/${part}`, `${dir}/${part}`, { recursive: true });
  const main = `${dir}/dist/main.js`;

  const withoutExtra = await start(process.execPath, [main, "--storage", "postgres"]).exited;
  expect([withoutExtra.code, withoutExtra.stderr]).toEqual([
    1,
    expect.stringContaining('npm install "pg@^8.11.0"'),
  ]);

  const agent = start(process.execPath, [main, "--forever"]);
  await agent.printed(/Polling: cpu/);
  await npm(dir, "install", await example("network"));
  await agent.printed(/Polling: .*network/);
  await npm(dir, "uninstall", "metering-network");
  await agent.printed(/Polling: .*network[^]*Polling: (?!.*network)/);
  agent.child.kill();
  expect(await agent.exited).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^network.received +[1-9]/m),
  });
});
