import { Queue } from "bullmq";
import { expect, onTestFinished, vi } from "vitest";
import { start } from "../support/process.js";
import { redisUrl, uniqueName } from "./servers.js";

export const until = (check: () => unknown) => vi.waitFor(check, { timeout: 60_000, interval: 50 });

export async function fleet(
  plugins: object,
  { size = 3, connection = redisUrl(), queue = uniqueName(), options = {} } = {},
) {
  const args = [
    `${import.meta.dirname}/worker.mjs`,
    JSON.stringify({ connection, queue, plugins, options }),
  ];
  const workers = Array.from({ length: size }, () => start(process.execPath, args));
  onTestFinished(() => workers.forEach(({ child }) => child.kill("SIGKILL")));
  await Promise.all(workers.map((worker) => worker.printed(/"ready"/)));
  const events = (type: string, name?: string) =>
    workers
      .flatMap(({ output }) =>
        output.stdout
          .split("\n")
          .slice(0, -1)
          .map((line) => JSON.parse(line)),
      )
      .filter((event) => event.type === type && event.name === (name ?? event.name))
      .toSorted((a, b) => a.at - b.at);
  /** Waits for so many more runs of a plugin. */
  const runs = (name: string, more: number) => {
    const target = events("end", name).length + more;
    return until(() => expect(events("end", name).length).toBeGreaterThanOrEqual(target));
  };
  const stop = () => Promise.all(workers.map(({ child, exited }) => (child.kill(), exited)));
  return { workers, queue, events, runs, stop };
}

export function expectEachTickOnce(starts) {
  const ticks = starts.map(({ name, tick }) => `${name} ${tick}`);
  expect(ticks).toEqual([...new Set(ticks)]);
}

export async function schedulesOf(queue: string) {
  const ticks = new Queue(`${queue}-ticks`, { connection: { url: redisUrl() } });
  const schedules = await ticks.getJobSchedulers();
  const delayed = await ticks.getDelayedCount();
  await ticks.close();
  return {
    delayed,
    schedules: Object.fromEntries(
      schedules.map((found) => [found.key.split("-")[0], found.pattern ?? found.every]),
    ),
    next: schedules.map(({ next }) => next),
  };
}
