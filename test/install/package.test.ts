import { cpSync, existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { compileErrors } from "../support/compile.js";
import { packLongshore, packSpec, project } from "../support/install.js";
import { PAGES } from "../support/manual.js";
import { node, ok, run, script } from "../support/process.js";
import { NS, plugin, REPO, tree, write } from "../support/tree.js";

let tarball: string;
let driver: string;
beforeAll(async () => {
  tarball = await packLongshore();
  driver = await packSpec(
    "driver",
    plugin("mine", "export default class { get() { return 'it works'; } }", { apiVersion: "^1" }),
  );
});

/** A repository of the working tree's files, with nothing built. */
async function gitUrl() {
  const dir = tree();
  const files = (
    await ok("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: REPO })
  ).split("\0");
  for (const file of files)
    if (file && existsSync(`${REPO}/${file}`)) cpSync(`${REPO}/${file}`, `${dir}/${file}`);
  const identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"];
  for (const args of [["init"], ["add", "."], [...identity, "commit", "-m", "Test"]])
    await ok("git", args, { cwd: dir });
  return `git+file://${dir}`;
}

const BODY = `const Store = contract({ namespace: "${NS}", version: "1.0.0", methods: ["get"] })(class Store { get() { return ""; } });
  void DriverManager.load({ contract: Store, name: "mine", invokeOnLoad: true }).then(({ driver }) => console.log(driver.get()));`;
const IMPORTS = ["import", "di", "scheduler", "bullmq", "isolate", "testing"]
  .map((name) => `import "longshore/${name}";`)
  .join("");
const ESM = `import { contract, DriverManager } from "longshore"; ${IMPORTS} ${BODY}`;

test("the tarball has no script that npm would run, or warn of, at an install", async () => {
  const { code, stderr } = await run("npm", ["install", tarball], {
    cwd: tree({ "package.json": {} }),
  });
  expect([code, stderr]).toEqual([0, expect.not.stringMatching(/script/i)]);
});

describe.for<[string, () => string | Promise<string>]>([
  ["a tarball", () => tarball],
  ["a git URL", gitUrl],
])("installed from %s", ([, spec]) => {
  let dir: string;
  beforeAll(async () => {
    dir = await project([await spec(), driver]);
    write(dir, {
      "host.mjs": ESM,
      "host.cjs": `const { contract, DriverManager } = require("longshore"); ${BODY}`,
    });
  });

  test.for(["host.mjs", "host.cjs"])("%s loads a driver", async (host) => {
    expect(await node([`${dir}/${host}`], { cwd: "/" })).toEqual({
      code: 0,
      stdout: "it works\n",
      stderr: "",
    });
  });

  test("the manual is there, and each of its links leads to a file", () => {
    const installed = `${dir}/node_modules/longshore`;
    const targets = PAGES.flatMap((page) =>
      [...readFileSync(`${installed}/${page}`, "utf8").matchAll(/\]\((?!https:)([^)#]+)/g)].map(
        ([, file]) => path.join(path.dirname(page), file!),
      ),
    );
    expect(targets.length).toBeGreaterThan(50);
    expect(targets.filter((file) => !existsSync(`${installed}/${file}`))).toEqual([]);
  });

  test("import and require share one copy", async () => {
    const source = `import * as esm from "longshore"; import { createRequire } from "node:module";
      const cjs = createRequire(process.cwd() + "/")("longshore");
      console.log(Object.keys(cjs).filter((name) => cjs[name] !== esm[name]));`;
    expect((await script(dir, source)).stdout).toBe("[]\n");
  });

  test("the declarations compile for both kinds of host, without bullmq", () => {
    write(dir, { "typed.mts": ESM, "typed.cts": ESM });
    expect(
      compileErrors([`${dir}/typed.mts`, `${dir}/typed.cts`], {
        noEmit: true,
        skipLibCheck: false,
      }),
    ).toEqual([]);
  });

  test("without bullmq, the engine says what to install", async () => {
    const source = `import { ExtensionManager } from "longshore"; import { Scheduler } from "longshore/scheduler"; import { bullmqEngine } from "longshore/bullmq";
      const engine = bullmqEngine({ connection: { path: "./absent.sock" } });
      await new Scheduler(await ExtensionManager.load({ namespace: "${NS}" }), { every: "1s", run() {}, engine })
        .start().catch((error) => console.log(error.code, error.message));`;
    expect((await script(dir, source)).stdout).toMatch(
      /^LONGSHORE_ENGINE .*npm install bullmq ioredis/,
    );
  });
});

test.for([["publint", "run", "--strict"], ["attw"]])(
  "%s finds nothing",
  async ([tool, ...args]) => {
    const { code, stdout } = await run(`${REPO}/node_modules/.bin/${tool}`, [...args, tarball]);
    expect(code, stdout).toBe(0);
  },
);
