import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { AGENT, openStore, sample, storageSuite } from "../examples/storage-suite.js";
import { node, start } from "../support/process.js";
import { tree } from "../support/tree.js";
import { freePort, freshDatabase, redisUrl, sql } from "./servers.js";

describe("postgres", () => {
  storageSuite("postgres", async () => ({ databaseUrl: await freshDatabase() }));

  // A store in this first format must open in every later release. Add formats; do not edit it.
  test("a store of format 1 opens", async () => {
    const databaseUrl = await freshDatabase();
    await sql(
      databaseUrl,
      `CREATE TABLE samples (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, meter text NOT NULL, value float8 NOT NULL, unit text NOT NULL, time bigint NOT NULL, host text NOT NULL);
       INSERT INTO samples (meter, value, unit, time, host) VALUES ('a', 1, '%', 1800000000000, 'here');`,
    );
    await using store = await openStore("postgres", { databaseUrl });
    expect(await store.driver.query("a")).toEqual([sample("a", 1)]);
  });
});

test("in a fleet, every agent polls its own machine, and one at a time polls the endpoint", async () => {
  const hits: number[] = [];
  const endpoint = createServer((_, response) => (hits.push(Date.now()), response.end())).listen(
    0,
    "127.0.0.1",
  );
  await once(endpoint, "listening");
  onTestFinished(() => void endpoint.close());
  const url = `http://127.0.0.1:${(endpoint.address() as AddressInfo).port}/`;
  const databaseUrl = await freshDatabase();
  const dir = tree({
    "metering.json": {
      storage: "postgres",
      databaseUrl,
      every: "500ms",
      endpoints: [url],
      handlers: { sample: ["log"] },
    },
  });

  const agents = [0, 1, 2].map(() =>
    start(process.execPath, [
      `${AGENT}/dist/main.js`,
      "--config",
      `${dir}/metering.json`,
      "--redis",
      redisUrl(),
      "--forever",
    ]),
  );
  await Promise.all(agents.map((agent) => agent.printed(/(memory.used is[^]*){8}/)));
  expect(
    await Promise.all(agents.map(({ child, exited }) => (child.kill(), exited))),
  ).toMatchObject(agents.map(() => ({ code: 0, stderr: "" })));

  await using store = await openStore("postgres", { databaseUrl });
  expect((await store.driver.query("memory.used")).length).toBeGreaterThanOrEqual(24);
  expect((await store.driver.query(`http.up ${url}`)).map(({ value }) => value)).toEqual(
    hits.map(() => 1),
  );
  // Three agents on clocks of their own would make three times as many.
  expect(hits.length).toBeGreaterThan(3);
  expect(hits.length).toBeLessThanOrEqual((hits.at(-1)! - hits[0]!) / 500 + 3);
});

test("a server that is down gives a message and no stack trace", async () => {
  const address = `127.0.0.1:${await freePort()}`;
  for (const flags of [
    ["--redis", `redis://${address}`],
    ["--storage", "postgres", "--database-url", `postgres://${address}/x`],
  ]) {
    const { code, stderr } = await node([`${AGENT}/dist/main.js`, "--data", tree(), ...flags]);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/^.*ECONNREFUSED.*\n$/)]);
    expect(stderr).not.toContain("remove the plugin");
  }
});

describe.concurrent("a lock in PostgreSQL", () => {
  async function locked(mode: string, { onTestFinished: afterwards }) {
    const databaseUrl = await freshDatabase();
    const args = [
      `${AGENT}/dist/main.js`,
      "--data",
      tree(),
      "--storage",
      "postgres",
      "--database-url",
      databaseUrl,
    ];
    await (await openStore("postgres", { databaseUrl })).dispose();
    const holder = new pg.Client(databaseUrl);
    await holder.connect();
    afterwards(() => holder.end());
    await holder.query(`BEGIN; LOCK TABLE samples IN ${mode} MODE`);
    return args;
  }

  test("of another agent's insert does not hold up a start", async (context) => {
    const { code, stdout } = await node(await locked("ROW EXCLUSIVE", context));
    expect([code, stdout]).toEqual([0, expect.stringContaining("memory.used")]);
  });

  test("on the whole table is reported, and SIGTERM still ends the agent", async (context) => {
    const agent = start(process.execPath, [
      ...(await locked("ACCESS EXCLUSIVE", context)),
      "--forever",
    ]);
    await agent.printed(/The store postgres failed: .*lock timeout/);
    agent.child.kill();
    expect(await agent.exited).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("not stored in postgres"),
    });
  });
});
