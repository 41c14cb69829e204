import { createHash } from "node:crypto";
import type { JobSchedulerJson, Queue } from "bullmq";
import type { Task } from "../engine.js";
import type { Schedule } from "../schedule.js";

/** Finished jobs are deleted at once. Outcomes go to `onResult` and `onError`, not to Redis. */
export const LEAVE_NOTHING = { removeOnComplete: true, removeOnFail: true } as const;

/** A plugin's id, in a form that BullMQ accepts everywhere: it gives colons a meaning. */
export function keyOf({ extension }: Task): string {
  const hash = createHash("sha256").update(extension.entryPoint.id).digest("hex").slice(0, 16);
  return `${extension.name.replace(/[^\w.-]/g, "_").slice(0, 40)}-${hash}`;
}

/** A number from 0 to 1 that every worker works out alike for a key. */
export function fractionOf(key: string): number {
  return Number.parseInt(key.slice(-8), 16) / 2 ** 32;
}

function isSame(stored: JobSchedulerJson, schedule: Schedule): boolean {
  return "ms" in schedule
    ? Number(stored.every) === Math.ceil(schedule.ms)
    : stored.pattern === schedule.cron && (stored.tz ?? undefined) === schedule.timezone;
}

/** Makes the job schedulers those of these tasks. One that is right already keeps its next tick. */
export async function syncSchedules(ticks: Queue, tasks: ReadonlyMap<string, Task>): Promise<void> {
  const stored = new Map(
    (await ticks.getJobSchedulers()).filter(Boolean).map((found) => [found.key, found]),
  );
  const stale = [...stored.values()].filter((found) => {
    const schedule = tasks.get(found.key)?.schedule;
    return !schedule || !isSame(found, schedule);
  });
  // A changed schedule is removed too, so that no field of the old one is left behind.
  await Promise.all(stale.map(({ key }) => ticks.removeJobScheduler(key)));
  for (const { key } of stale) stored.delete(key);

  // One start for all puts equal intervals on one grid.
  const startDate = Date.now() + 50;
  const add = async ([key, task]: [string, Task]): Promise<void> => {
    const schedule = task.schedule!;
    const existing = stored.get(key);
    if (existing) return void (task.nextAt = existing.next);
    const repeat =
      "ms" in schedule
        ? { every: Math.ceil(schedule.ms), startDate }
        : { pattern: schedule.cron, ...(schedule.timezone && { tz: schedule.timezone }) };
    await ticks.upsertJobScheduler(key, repeat, { name: key, opts: LEAVE_NOTHING });
    task.nextAt = "ms" in schedule ? startDate : schedule.next(Date.now());
  };
  await Promise.all([...tasks].map(add));
}
