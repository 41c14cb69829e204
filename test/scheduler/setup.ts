import { ExtensionManager } from "longshore";
import { Scheduler } from "longshore/scheduler";
import { afterEach, beforeEach, vi } from "vitest";
import { listing } from "../support/observe.js";

export const START = Date.parse("2027-01-04T00:00:00Z");

beforeEach(() => void vi.useFakeTimers({ now: START }));
afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

export const advance = (ms: number) => vi.advanceTimersByTimeAsync(ms);

/** A scheduler of these functions, with a record of when each started and what came of it. */
export async function schedulerOf(
  functions: Record<string, (context: any) => unknown>,
  options = {},
) {
  const entries: any[] = Object.entries(functions).map(([name, run]) => ({ name, value: { run } }));
  const source = listing(entries);
  const manager = await ExtensionManager.load<any>({ ...source, invokeOnLoad: true });
  const starts: Record<string, number[]> = {};
  const [results, errors] = [[], []] as [unknown[], any[]];
  const scheduler = new Scheduler(manager, {
    every: "10s",
    run({ name, obj }, context) {
      (starts[name] ??= []).push((Date.now() - START) / 1000);
      return obj.run(context);
    },
    onResult: (_, value) => results.push(value),
    onError: (_, error) => errors.push(error),
    ...options,
  });
  return { scheduler, manager, entries, starts, results, errors, log: source.logger };
}

export async function started(...args: Parameters<typeof schedulerOf>) {
  const made = await schedulerOf(...args);
  await made.scheduler.start();
  return made;
}
