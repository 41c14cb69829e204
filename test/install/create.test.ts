import { expect, test } from "vitest";
import { npm, packLongshore, packSpec, project } from "../support/install.js";
import { ok, script } from "../support/process.js";
import { NS } from "../support/tree.js";

/** It has each kind of member that a generated class could get wrong. */
const API = {
  version: "2.1.0",
  exports: { ".": "./index.js" },
  peerDependencies: { longshore: "*" },
  entryPoints: { "longshore.contracts": { [NS]: "./store.js:Store" } },
  contents: {
    "index.js": 'export * from "./store.js";',
    "index.d.ts": 'export * from "./store.js";',
    "store.js": `import { contract } from "longshore";
      export const Store = contract({ namespace: "${NS}", version: "2.1.0", methods: ["put", "get", "find", "init"], properties: ["label"], optional: ["flush"] })(class Store {});`,
    "store.d.ts": `interface Row { id: string }
      export declare abstract class Store<Key extends { id: (a: 1, b: 2) => void }, Value, More = {}> {
        protected constructor(config: object);
        /** A comment; with { marks. */
        abstract readonly label: string;
        abstract put(row: Row, options?: { ttl: number; }): Promise<void>;
        abstract get<T>(id: string): Promise<T>;
        abstract find(id: string): Row;
        abstract find(from: number, to: number): Row[];
        abstract init(): void;
        protected abstract unlisted(): number;
        flush?(): void;
      }`,
  },
};

test.concurrent.for([[[]], [["--js"]]])(
  "what `create %j` writes goes through the whole life of a plugin",
  async ([flags]) => {
    const host = await project(await Promise.all([packLongshore(), packSpec("api", API)]));
    await ok(
      `${host}/node_modules/.bin/longshore`,
      ["create", NS, "disk", "--out", "app-disk", ...flags!],
      { cwd: host },
    );
    const dir = `${host}/app-disk`;
    await npm(dir, "install");
    expect(await npm(dir, "test")).toMatch(/pass 1\n/);
    expect(
      await ok(`${dir}/node_modules/.bin/longshore`, ["check", "--strict"], { cwd: dir }),
    ).toBe("Checked 1 entry point: 0 errors, 0 warnings.\n");
    await npm(dir, "pack");
    await npm(host, "install", "./app-disk/app-disk-0.1.0.tgz");
    const source = `import { DriverManager } from "longshore"; import { Store } from "api";
    const { driver } = await DriverManager.load({ contract: Store, name: "disk", invokeOnLoad: true });
    console.log(driver instanceof Store);`;
    expect(await script(host, source)).toEqual({ code: 0, stdout: "true\n", stderr: "" });
  },
);
