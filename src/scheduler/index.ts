/**
 * Runs a manager's plugins on a schedule.
 *
 * @module longshore/scheduler
 */
export type { Duration } from "../support/duration.js";
export type { CronOptions } from "./calendar.js";
export type { Engine } from "./engine.js";
export type { RunContext } from "./run.js";
export type { Every } from "./schedule.js";
export { Scheduler } from "./scheduler.js";
export type { PluginStats, SchedulerOptions, StopOptions } from "./types.js";
