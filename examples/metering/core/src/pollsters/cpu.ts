import { cpus } from "node:os";
import { PluginDisabled } from "longshore";
import { Pollster, type Reading } from "../index.js";

export class CpuPollster extends Pollster {
  /** Zero at first, so that the first reading is the average since boot. */
  #last = { idle: 0, total: 0 };

  init(): void {
    if (cpus().length === 0)
      throw new PluginDisabled("this system does not report processor times");
  }

  poll(): Reading[] {
    const now = { idle: 0, total: 0 };
    for (const { times } of cpus()) {
      now.idle += times.idle;
      now.total += times.user + times.nice + times.sys + times.irq + times.idle;
    }
    const [idle, total] = [now.idle - this.#last.idle, now.total - this.#last.total];
    this.#last = now;
    return total > 0 ? [{ meter: "cpu.used", value: 100 * (1 - idle / total), unit: "%" }] : [];
  }
}
