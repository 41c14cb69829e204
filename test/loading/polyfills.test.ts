import { describe, expect, test } from "vitest";
import { script } from "../support/process.js";
import { app, link, NS, plugin, REPO } from "../support/tree.js";

const HOST = `const { contract, ExtensionManager } = await import("longshore");
  const { container, inject } = await import("longshore/di");
  const Job = contract({ namespace: "${NS}", methods: ["run"] })(class Job {});
  container.registerInstance("word", "injected");
  globalThis.mark = inject("word");
  for (const _ of [1, 2]) {
    const jobs = await ExtensionManager.load({ contract: Job, invokeOnLoad: true, container });
    console.log(jobs.mapMethod("run").join());
  }`;
const INJECTED = `export default class Job { constructor(word) { this.word = word; } run() { return this.word; } }
  mark(Job, undefined, 0);`;

describe.for(["@abraham/reflection", "reflect-metadata-0.1"])("%s", (name) => {
  const rootWith = (last) =>
    app(
      {
        a: plugin("a", INJECTED),
        b: plugin("b", `${last} export default { run: () => "plain" };`),
      },
      {},
      { "node_modules/polyfill": link(`${REPO}/node_modules/${name}`) },
    );
  const LOAD = `(await import("node:module")).createRequire(process.cwd() + "/")("polyfill");`;
  const works = { code: 0, stdout: "injected,plain\ninjected,plain\n", stderr: "" };

  test("loaded first, by the host", async () => {
    expect(await script(rootWith(""), LOAD + HOST)).toEqual(works);
  });

  test("loaded last, by a plugin", async () => {
    expect(await script(rootWith(`await import("../a/index.js"); ${LOAD}`), HOST)).toEqual(works);
  });
});

// Copies of Longshore share this record. Add to the format; do not edit this sample of format 1.
test("the first release's record of a contract is written, and read", async () => {
  const record = { namespace: NS, version: "1.0.0", methods: ["run"], properties: ["size"] };
  const { stdout } = await script(
    app({}),
    `import { contract } from "longshore"; import { assertConforms } from "longshore/testing";
     const record = ${JSON.stringify(record)};
     const Ours = contract(record)(class {});
     class Theirs {}
     Reflect.defineMetadata("longshore:contract", record, Theirs);
     let missing;
     try { assertConforms({}, Theirs); } catch (error) { missing = error.missing; }
     console.log(JSON.stringify([Reflect.getOwnMetadata("longshore:contract", Ours), missing]));`,
  );
  expect(JSON.parse(stdout)).toEqual([record, ["run", "size"]]);
});
