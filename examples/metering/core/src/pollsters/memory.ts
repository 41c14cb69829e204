import { freemem, totalmem } from "node:os";
import { Pollster, type Reading } from "../index.js";

export class MemoryPollster extends Pollster {
  poll(): Reading[] {
    return [{ meter: "memory.used", value: 100 * (1 - freemem() / totalmem()), unit: "%" }];
  }
}
