import { readFile } from "node:fs/promises";
import { PluginDisabled } from "longshore";
import { Pollster, type Reading } from "../index.js";

const CAPACITY = "/sys/class/power_supply/BAT0/capacity";

export class BatteryPollster extends Pollster {
  async init(): Promise<void> {
    await this.poll();
  }

  /** Thrown from `init`, PluginDisabled skips the plugin. Thrown from a later poll, it retires it. */
  async poll(): Promise<Reading[]> {
    const text = await readFile(CAPACITY, "utf8").catch((error: NodeJS.ErrnoException) => {
      throw error.code === "ENOENT" ? new PluginDisabled("there is no battery") : error;
    });
    return [{ meter: "battery.charge", value: Number(text), unit: "%" }];
  }
}
