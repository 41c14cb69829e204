/**
 * Shares a scheduler's ticks among processes, through BullMQ and Redis.
 *
 * @module longshore/bullmq
 */
export { bullmqEngine, type BullmqEngineOptions } from "./engine.js";
