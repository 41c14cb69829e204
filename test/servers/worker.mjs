// One process of a fleet. It prints a line of JSON for each start and end of a run.
import { setTimeout as sleep } from "node:timers/promises";
import { ExtensionManager, PluginDisabled, StaticSource } from "longshore";
import { bullmqEngine } from "longshore/bullmq";
import { Scheduler } from "longshore/scheduler";

const { connection, queue, plugins, options, ...clock } = JSON.parse(process.argv[2]);
let { ahead = 0 } = clock;
process.on("SIGUSR2", () => (ahead += 25 * 3_600_000));
const { now } = Date;
Date.now = () => now() + ahead;
const say = (event) => console.log(JSON.stringify({ ...event, pid: process.pid, at: now() }));

const manager = await ExtensionManager.load({
  namespace: "fleet",
  sources: [new StaticSource({ fleet: plugins })],
});
const scheduler = new Scheduler(manager, {
  every: ({ plugin }) => plugin.every,
  async run({ name, plugin }, { scheduledAt }) {
    say({ type: "start", name, tick: scheduledAt.getTime() });
    await sleep(plugin.takes ?? 0);
    say({ type: "end", name, tick: scheduledAt.getTime() });
    if (plugin.throws)
      throw plugin.throws === "disabled" ? new PluginDisabled("planned") : new Error("planned");
  },
  onError: ({ name }, error) => say({ type: "error", name, code: error.code }),
  engine: bullmqEngine({ connection, queue, stallTimeout: "2s" }),
  ...options,
});
process.once(
  "SIGTERM",
  () => void scheduler.stop().then(() => say({ type: "stopped", stats: scheduler.stats() })),
);
await scheduler.start();
say({ type: "ready" });
