import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";
import pg from "pg";
import { expect, vi } from "vitest";
import { ok, start } from "../support/process.js";
import { tree } from "../support/tree.js";

/** A server that is absent fails the test. It is never a reason to skip. */
function urlOf(variable: string) {
  const url = process.env[variable];
  if (!url) throw new Error(`${variable} is not set. Run: .ci/with-servers npm run test:servers`);
  return url;
}

export const redisUrl = () => urlOf("TEST_REDIS_URL");

let serial = 0;
export const uniqueName = () => `test_${process.pid}_${++serial}`;

export async function sql(url: string, text: string) {
  const client = new pg.Client(url);
  await client.connect();
  await client.query(text).finally(() => client.end());
}

export async function freshDatabase() {
  const [server, name] = [urlOf("TEST_POSTGRES_URL"), uniqueName()];
  await sql(server, `CREATE DATABASE ${name}`);
  return `${server}/${name}`;
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** A Redis of a test's own, which it may kill and start again. */
export async function ownRedis(persistent: boolean, more: string[] = []) {
  const port = await freePort();
  const args = [
    "--bind",
    "127.0.0.1",
    "--port",
    `${port}`,
    "--dir",
    tree(),
    "--save",
    "",
    "--appendonly",
    persistent ? "yes" : "no",
    ...more,
  ];
  let server: ReturnType<typeof start>;
  const up = () => (server = start("redis-server", args)).printed(/Ready to accept/);
  const down = () => (server.child.kill("SIGKILL"), server.exited);
  const signal = (name: NodeJS.Signals) => () => void server.child.kill(name);
  await up();
  const url = `redis://127.0.0.1:${port}`;
  return { url, port, up, down, freeze: signal("SIGSTOP"), thaw: signal("SIGCONT") };
}

/** The address of one node of a Redis Cluster of three. */
export async function ownCluster() {
  const ports: number[] = [];
  while (ports.length < 3) {
    const flags = ["--cluster-enabled", "yes", "--cluster-port", `${await freePort()}`];
    ports.push((await ownRedis(false, flags)).port);
  }
  const nodes = ports.map((port) => `127.0.0.1:${port}`);
  await ok("redis-cli", ["--cluster", "create", ...nodes, "--cluster-yes"]);
  for (const port of ports)
    await vi.waitFor(async () => {
      const info = await ok("redis-cli", ["-h", "127.0.0.1", "-p", `${port}`, "cluster", "info"]);
      expect(info).toContain("cluster_state:ok");
    }, 30_000);
  return { host: "127.0.0.1", port: ports[0]! };
}
