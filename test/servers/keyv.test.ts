import { expect, test } from "vitest";
import { packLongshore, project } from "../support/install.js";
import { script } from "../support/process.js";
import { redisUrl, uniqueName } from "./servers.js";

test("a Keyv store from the registry is a driver, by its name", async () => {
  const entryPoints = { "cache.stores": { "*": "@keyv/*" } };
  const dir = await project([await packLongshore(), "keyv@5", "@keyv/redis@5"], { entryPoints });
  const host = (work: string) =>
    script(
      dir,
      `import Keyv from "keyv";
      import { DriverManager } from "longshore";
      const config = { redis: "${redisUrl()}" };
      const { driver } = await DriverManager.load({ namespace: "cache.stores", name: "redis", invokeOnLoad: true, config });
      const cache = new Keyv(driver);
      console.log(await cache.${work});
      await cache.disconnect();`,
    );
  const key = uniqueName();
  await host(`set("${key}", "kept")`);
  expect(await host(`get("${key}")`)).toEqual({ code: 0, stdout: "kept\n", stderr: "" });
});
