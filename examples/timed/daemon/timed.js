#!/usr/bin/env node
// A package adds a job with a function in "timed.jobs", and says when in its metadata.
import { ExtensionManager, watch } from "longshore";
import { Scheduler } from "longshore/scheduler";

const namespace = "timed.jobs";
const jobs = await ExtensionManager.load({ namespace });
const log = (name, text) => console.log(`${new Date().toISOString()} ${name}: ${text}`);

const scheduler = new Scheduler(jobs, {
  every: ({ entryPoint }) => entryPoint.metadata.every ?? "1h",
  timeout: "10m",
  run: ({ plugin }, context) => plugin(context),
  onResult: ({ name }, result) => log(name, result ?? "done"),
  onError: ({ name }, error) => log(name, `failed: ${String(error)}`),
});
await scheduler.start().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
for (const { name, nextAt } of scheduler.stats()) log(name, `next at ${nextAt?.toISOString()}`);

const watcher = watch({ namespace }, () => jobs.reload());
for (const signal of ["SIGINT", "SIGTERM"]) {
  process.on(signal, () => {
    watcher.close();
    void scheduler.stop();
  });
}
