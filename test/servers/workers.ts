import { Queue } from "bullmq";
import { Redis } from "ioredis";
import { ExtensionManager, StaticSource } from "longshore";
import { bullmqEngine } from "longshore/bullmq";
import { Scheduler } from "longshore/scheduler";
import { expect, onTestFinished, vi } from "vitest";
import { recorder } from "../support/observe.js";
import { start } from "../support/process.js";
import { redisUrl, uniqueName } from "./servers.js";

export const until = (check: () => unknown) => vi.waitFor(check, { timeout: 60_000, interval: 50 });

export async function fleet(
  plugins: object,
  { size = 3, connection = redisUrl(), queue = uniqueName(), options = {}, ahead = 0 } = {},
) {
  const args = [
    `${import.meta.dirname}/worker.mjs`,
    JSON.stringify({ connection, queue, plugins, options, ahead }),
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

/** A fleet whose workers all live in this process. A plugin is its schedule, or `{ every, run }`. */
export function localFleet({ onTestFinished: afterwards }, shared: any = {}) {
  const { connection = redisUrl(), queue = uniqueName() } = shared;
  const starts: { name: string; tick: number; at: number; worker: number }[] = [];
  const logger = recorder();
  let count = 0;

  async function join(plugins: object, options = {}, engineOptions = {}) {
    const worker = count++;
    const sources = [new StaticSource({ fleet: plugins as any })];
    const manager = await ExtensionManager.load<any>({ namespace: "fleet", sources, logger });
    const scheduler = new Scheduler(manager, {
      every: ({ plugin }) => plugin.every ?? plugin,
      run({ name, plugin }, context) {
        starts.push({ name, tick: context.scheduledAt.getTime(), at: Date.now(), worker });
        return plugin.run?.(context);
      },
      engine: bullmqEngine({ ...shared, connection, queue, ...engineOptions }),
      ...options,
    });
    afterwards(() => scheduler.stop({ grace: 0 }));
    await scheduler.start();
    return Object.assign(scheduler, { manager });
  }

  const ticksOf = (name: string) => starts.flatMap((run) => (run.name === name ? run.tick : []));
  /** Waits for so many more runs of a plugin, and gives the times between their ticks. */
  async function gaps(name: string, more: number) {
    const from = ticksOf(name).length;
    await until(() => expect(ticksOf(name).length).toBeGreaterThanOrEqual(from + more));
    const ticks = ticksOf(name).slice(from);
    return [...new Set(ticks.slice(1).map((tick, index) => tick - ticks[index]!))];
  }
  function client(url = redisUrl()) {
    const made = new Redis(url);
    afterwards(() => made.disconnect());
    return made;
  }
  return { queue, starts, logger, join, ticksOf, gaps, client };
}
