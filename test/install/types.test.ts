import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { packLongshore, project } from "../support/install.js";
import { run } from "../support/process.js";
import { REPO, write } from "../support/tree.js";

let tarball: string;
beforeAll(async () => void (tarball = await packLongshore()));

/** A library of the user's, whose own declarations must be able to name Longshore's types. */
const LIBRARY = `import { DriverManager, ExtensionManager } from "longshore";
  import { bullmqEngine } from "longshore/bullmq";
  import "longshore/di";
  import { fakeExtension } from "longshore/testing";
  export const loading = ExtensionManager.load({ namespace: "a" });
  export const { load } = DriverManager;
  export const fake = fakeExtension("a", 1);
  export const engine = bullmqEngine({ connection: {} });
  export const metadata: unknown = Reflect.getMetadata("key", fake);`;

test.for([
  ["5.4.2", "20.0.0"],
  ["latest", "20"],
  ["latest", "latest"],
])("a host compiles with typescript@%s and @types/node@%s", async ([compiler, types]) => {
  const dir = write(await project([tarball, `typescript@${compiler}`, `@types/node@${types}`]), {
    "api.mts": readFileSync(`${REPO}/test/types/api.ts`, "utf8"),
    "library.mts": LIBRARY,
    "library.cts": LIBRARY,
    "tsconfig.json": {
      compilerOptions: {
        strict: true,
        target: "es2022",
        module: "nodenext",
        types: ["node"],
        skipLibCheck: false,
        declaration: true,
        outDir: "out",
      },
    },
  });
  expect(await run(`${dir}/node_modules/.bin/tsc`, [], { cwd: dir })).toMatchObject({
    code: 0,
    stdout: "",
  });
});
