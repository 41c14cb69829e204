// 10,000 no-op pollsters, each second for a minute. Usage: npm run bench:scheduler [-- --signal]
import { createHistogram } from "node:perf_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { ExtensionManager, StaticSource } from "longshore";
import { Scheduler } from "longshore/scheduler";

const [POLLSTERS, SECONDS] = [10_000, 60];
// A run's AbortSignal is made only if it is asked for, and costs more than all the rest.
const usesSignal = process.argv.includes("--signal");
const bench = Object.fromEntries(
  Array.from({ length: POLLSTERS }, (_, index) => [`p${index}`, { async poll() {} }]),
);
const manager = await ExtensionManager.load({
  namespace: "bench",
  sources: [new StaticSource({ bench })],
  invokeOnLoad: true,
});

// Outside the heap, so that the record does not count as growth. It cannot hold 0, hence the 1.
const lateness = createHistogram();
const scheduler = new Scheduler(manager, {
  every: "1s",
  timeout: "500ms",
  run({ obj }, context) {
    lateness.record(Math.max(0, Date.now() - context.scheduledAt.getTime()) + 1);
    return obj.poll(usesSignal ? context.signal : undefined);
  },
  onResult() {},
});

const heapMb = () => (gc(), process.memoryUsage().heapUsed / 2 ** 20);
const started = performance.now();
const untilSecond = (second) => sleep(started + second * 1000 - performance.now());
await scheduler.start();
await untilSecond(9.5);
const early = heapMb();
await untilSecond(SECONDS - 0.5);
const growth = heapMb() - early;
await scheduler.stop();

const total = (key) => scheduler.stats().reduce((sum, stats) => sum + stats[key], 0);
const rows = [
  ["runs", total("runs"), total("runs") === POLLSTERS * SECONDS],
  ["skipped ticks", total("skipped"), total("skipped") === 0],
  ["failures", total("failures"), total("failures") === 0],
  ["median lateness, ms", lateness.percentile(50) - 1, true],
  ["99th percentile, ms", lateness.percentile(99) - 1, lateness.percentile(99) - 1 <= 100],
  ["heap growth, MB", growth.toFixed(2), growth < 5],
];
for (const [name, value, met] of rows)
  console.log(`${name.padEnd(22)}${`${value}`.padStart(8)}${met ? "" : "  MISSED"}`);
if (rows.some(([, , met]) => !met)) process.exitCode = 1;
