import { test } from "vitest";
import { expectOutputs } from "../support/manual.js";
import { redisUrl } from "./servers.js";

test("the sample for fleets prints what is shown", async () => {
  await expectOutputs("docs/fleet.md", { REDIS_URL: redisUrl() });
});
