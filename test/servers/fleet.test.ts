import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";
import { Redis } from "ioredis";
import { ExtensionManager } from "longshore";
import { bullmqEngine } from "longshore/bullmq";
import { Scheduler } from "longshore/scheduler";
import { expect, onTestFinished, test } from "vitest";
import { failure, listing, sleep } from "../support/observe.js";
import { start } from "../support/process.js";
import { freePort, ownRedis, redisUrl, uniqueName } from "./servers.js";
import { expectEachTickOnce, fleet, schedulesOf, until } from "./workers.js";

test("three workers share the ticks, each runs once, and nothing piles up", async () => {
  const plugins = {
    a: { every: 500 },
    b: { every: 500, throws: true },
    cron: { every: { cron: "* * * * * *", timezone: "Asia/Tokyo" } },
  };
  const { events, runs, stop, queue } = await fleet(plugins);
  await runs("a", 12);
  expect(await stop()).toMatchObject([0, 1, 2].map(() => ({ code: 0, stderr: "" })));

  expectEachTickOnce(events("start"));
  for (const [name, period] of [
    ["a", 500],
    ["cron", 1000],
  ] as const) {
    // From the time that all were up, no tick is missing.
    const ticks = events("start", name)
      .map(({ tick }) => tick)
      .filter((tick) => tick > events("ready").at(-1).at + 1000);
    expect(new Set(ticks.slice(1).map((tick, index) => tick - ticks[index]))).toEqual(
      new Set([period]),
    );
  }
  expect(new Set(events("start").map(({ pid }) => pid)).size).toBeGreaterThan(1);
  expect(events("error", "b")).toHaveLength(events("start", "b").length);

  const redis = new Redis(redisUrl());
  const keys = await redis.keys(`bull:${queue}*`);
  redis.disconnect();
  // One tick in waiting for each plugin, and at most one run that the stop left unclaimed.
  expect(keys.filter((key) => /\d{13}$/.test(key)).length).toBeLessThanOrEqual(6);
  expect(keys.filter((key) => /:(completed|failed)$/.test(key))).toEqual([]);
});

test.for([{}, { timeout: 200 }])(
  "a slow plugin does not overlap itself across workers, with %j",
  async (options) => {
    const { events, runs, stop } = await fleet({ slow: { every: 100, takes: 700 } }, { options });
    await runs("slow", 6);
    await stop();
    const ends = events("end", "slow");
    for (const [index, { at }] of events("start", "slow").slice(1).entries())
      expect(at).toBeGreaterThanOrEqual(ends[index].at);
    expect(events("stopped").reduce((sum, { stats }) => sum + stats[0].skipped, 0)).toBeGreaterThan(
      10,
    );
  },
);

test("a run that has timed out gives up its slot", async () => {
  const { events, runs } = await fleet(
    { hung: { every: 100, takes: 600_000 }, fine: { every: 200 } },
    { size: 1, options: { timeout: 300, concurrency: 1 } },
  );
  await until(() => expect(events("error", "hung")).toMatchObject([{ code: "LONGSHORE_TIMEOUT" }]));
  await runs("fine", 5);
  expect(events("start", "hung")).toHaveLength(1);
});

test("polling goes on after a worker is killed in the middle of a run", async () => {
  const { workers, events, runs } = await fleet({
    long: { every: 200, takes: 1_500 },
    quick: { every: 200 },
  });
  const before = events("start", "long").length;
  await until(() => expect(events("start", "long").length).toBeGreaterThan(before));
  const victim = events("start", "long").at(-1);
  workers.find(({ child }) => child.pid === victim.pid)!.child.kill("SIGKILL");
  await Promise.all([runs("quick", 10), runs("long", 2)]);
  expectEachTickOnce(events("start"));
});

test.for([true, false])(
  "polling goes on after Redis restarts, with persistence %s",
  async (persistent) => {
    const redis = await ownRedis(persistent);
    const { workers, events, runs, stop } = await fleet(
      { a: { every: 200 }, b: { every: 200 } },
      { connection: redis.url },
    );
    await runs("a", 3);
    await redis.down();
    await sleep(2_000);
    await redis.up();
    await Promise.all([runs("a", 10), runs("b", 10)]);
    expectEachTickOnce(events("start"));
    expect(workers[0]!.output.stderr).toContain("has trouble with Redis");

    await redis.down();
    expect(await stop()).toMatchObject([{ code: 0 }, { code: 0 }, { code: 0 }]);
  },
);

test("changed and removed plugins leave no stale schedule, and an unchanged one keeps its turn", async () => {
  const first = await fleet({
    kept: { every: "1h" },
    faster: { every: "1h" },
    recast: { every: "1h" },
    gone: { every: "1h" },
  });
  await until(() => expect(first.events("end")).toHaveLength(4));
  await first.stop();
  const second = await fleet(
    {
      kept: { every: "1h" },
      faster: { every: "30m" },
      recast: { every: { cron: "0 0 1 1 *" } },
      retiring: { every: 100, throws: "disabled" },
    },
    { queue: first.queue, size: 1 },
  );
  await until(async () => expect(await schedulesOf(first.queue)).toMatchObject({ delayed: 3 }));
  await until(async () =>
    expect((await schedulesOf(first.queue)).schedules).toEqual({
      kept: 3_600_000,
      faster: 1_800_000,
      recast: "0 0 1 1 *",
    }),
  );
  await until(() =>
    expect(new Set(second.events("start").map(({ name }) => name))).toEqual(
      new Set(["faster", "retiring"]),
    ),
  );
});

test("a reload changes the schedules, and a client of the host's own is left open", async () => {
  const [entries, queue, seen] = [[{ name: "old", value: 1 }], uniqueName(), [] as string[]];
  const connection = new Redis(redisUrl(), { maxRetriesPerRequest: null });
  const manager = await ExtensionManager.load(listing(entries));
  const scheduler = new Scheduler(manager, {
    every: "1h",
    run: ({ name }) => seen.push(name),
    engine: bullmqEngine({ connection, queue }),
  });
  await scheduler.start();
  await until(() => expect(seen).toEqual(["old"]));
  entries[0] = { name: "new", value: 1 };
  await manager.reload();
  await until(() => expect(seen).toEqual(["old", "new"]));
  expect((await schedulesOf(queue)).schedules).toEqual({ new: 3_600_000 });
  await scheduler.stop();
  expect(await connection.quit()).toBe("OK");
});

test("a Redis that refuses, or never answers, fails the start, and lets the process end", async () => {
  const silent = createServer((socket) => socket.resume()).listen(0, "127.0.0.1");
  await once(silent, "listening");
  onTestFinished(() => void silent.close());
  for (const [port, cause] of [
    [await freePort(), "ECONNREFUSED"],
    [(silent.address() as AddressInfo).port, "no answer within 300 ms"],
  ]) {
    const source = `import { ExtensionManager } from "longshore"; import { Scheduler } from "longshore/scheduler"; import { bullmqEngine } from "longshore/bullmq";
      const engine = bullmqEngine({ connection: "redis://:secret@127.0.0.1:${port}", connectTimeout: 300 });
      await new Scheduler(ExtensionManager.makeTestInstance([]), { every: 1, run() {}, engine }).start().catch((error) => console.log(error.code, error.message));`;
    const { code, stdout, stderr } = await start(
      process.execPath,
      ["--input-type=module", "-e", source],
      { cwd: import.meta.dirname },
    ).exited;
    expect([code, stderr, stdout]).toEqual([
      0,
      "",
      expect.stringMatching(new RegExp(`^LONGSHORE_ENGINE Redis cannot be reached.*${cause}`)),
    ]);
    expect(stdout).not.toContain("secret");
  }
  expect((await failure(() => bullmqEngine({ connection: "secret@host" }))).message).toMatch(
    /^`connection` must be a redis:\/\/ URL(?!.*secret)/,
  );
});
