// The metering agent, when its store or an endpoint fails.
import { once } from "node:events";
import { rmSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { describe, expect, test } from "vitest";
import { agentWith, argsFor, offer } from "../support/agent.js";
import { sleep } from "../support/observe.js";
import { node, start } from "../support/process.js";
import { write } from "../support/tree.js";

/** It fails while there is a file called "down", and hangs while there is one called "hung". */
const STORE = `import { existsSync } from "node:fs";
  const samples = [];
  export default {
    async record(more) {
      if (existsSync("down")) throw new Error("the disk is full");
      if (existsSync("hung")) await new Promise(() => setInterval(() => {}, 1000));
      samples.push(...more);
    },
    query: async () => samples,
    meters: async () => ["count"],
  };`;
const COUNT = `let value = 0; export default { poll: () => [{ meter: "count", value: ++value, unit: "" }] };`;

function agentOn(state, config = {}, pollster = COUNT) {
  const dir = agentWith({
    flaky: offer("metering.storage", "flaky", STORE),
    count: offer("metering.pollsters", "count", pollster),
  });
  write(dir, { [state]: "" });
  const settings = {
    storage: "flaky",
    disable: ["cpu", "memory", "disk", "battery"],
    thresholds: { count: 3 },
    handlers: { sample: ["log"], threshold: ["log"] },
    ...config,
  };
  const agent = start(process.execPath, [...argsFor(settings, dir).args, "--forever"], {
    cwd: dir,
  });
  async function stop() {
    agent.child.kill();
    const end = await agent.exited;
    return { ...end, polled: end.stdout.match(/count is/g)?.length ?? 0 };
  }
  return { ...agent, stop, mend: () => rmSync(`${dir}/${state}`) };
}

describe.concurrent("while the store is down", () => {
  test("alarms are raised, the store is blamed once, and nothing is lost", async () => {
    const agent = agentOn("down");
    await agent.printed(/count is 15/);
    agent.mend();
    await agent.printed(/works again/);
    const { code, stdout, stderr, polled } = await agent.stop();
    expect([code, stderr.trim().split("\n")]).toEqual([
      0,
      [
        expect.stringContaining("The store flaky failed: the disk is full"),
        "count is 4, now above the threshold of 3",
        "The store flaky works again. Samples dropped so far: 0.",
      ],
    ]);
    expect(stdout).toMatch(new RegExp(`^count +${polled} +1 +${polled} +${polled}$`, "m"));
  });

  test("a full buffer drops samples, which are counted and fail the exit", async () => {
    const agent = agentOn("down", { buffer: 3 });
    await agent.printed(/count is 10/);
    agent.mend();
    await agent.printed(/works again/);
    const { code, stderr } = await agent.stop();
    const dropped = Number(/dropped so far: (\d+)/.exec(stderr)![1]);
    expect(dropped).toBeGreaterThanOrEqual(6);
    expect([code, stderr]).toEqual([
      1,
      expect.stringContaining(`not stored in flaky: ${dropped}.`),
    ]);
  });

  test.for(["down", "hung"])(
    "a stop ends, and counts what the %s store never took",
    async (state) => {
      const agent = agentOn(state);
      await agent.printed(/now above/);
      const { code, stderr, polled } = await agent.stop();
      expect([code, stderr]).toEqual([
        1,
        expect.stringContaining(`not stored in flaky: ${polled}.`),
      ]);
    },
  );

  test("a pollster's stray error stops it, with the count", async () => {
    const stray = COUNT.replace(
      "++value",
      'value++ < 4 ? value : (Promise.reject(new Error("stray")), 5)',
    );
    const { code, stderr } = await agentOn("down", {}, stray).exited;
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(/uncaught error: Error: stray[^]*not stored in flaky: 5\./),
    ]);
  });

  test("a second Ctrl-C ends it at once", async () => {
    const agent = agentOn("hung");
    await agent.printed(/count is/);
    agent.child.kill("SIGINT");
    await sleep(1_000);
    agent.child.kill("SIGINT");
    await agent.exited;
    expect(agent.child.signalCode).toBe("SIGINT");
  });
});

test("a reading that no store could take is its pollster's fault", async () => {
  const agent = agentOn("up", {}, "export default { poll: () => [{ value: 1 }] };");
  await agent.printed(/The pollster count failed: [^]* needs short text as its meter/);
  expect((await agent.stop()).code).toBe(0);
});

test("the http pollster sends a login and never shows it, and its time limit outlives garbage collection", async () => {
  const logins: unknown[] = [];
  const server = createServer(({ url, headers }, response) => {
    if (url === "/silent") return;
    logins.push(headers.authorization);
    response.end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const http = {
    endpoints: [`http://me:ses%40me@${host}/in`, `http://${host}/silent`],
    timeoutMs: 1_500,
  };
  const config = {
    storage: "jsonl",
    disable: ["cpu", "memory", "disk", "network"],
    plugins: { pollsters: { http } },
  };
  const collect = ["--expose-gc", "--import", "data:text/javascript,setInterval(gc,200).unref()"];
  const { stdout, stderr } = await node([...collect, ...argsFor(config).args, "--rounds", "1"]);
  server.close().closeAllConnections();
  expect([stderr, logins[0]]).toEqual(["", `Basic ${btoa("me:ses@me")}`]);
  expect(stdout).toMatch(
    new RegExp(`http.up http://${host}/in +1 +1.*\\nhttp.up http://${host}/silent +1 +0`),
  );
  expect(stdout).not.toContain("ses");
});
