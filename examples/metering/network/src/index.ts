import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { PluginDisabled } from "longshore";
import { Pollster, type Reading } from "metering-core";

const COUNTERS = "/proc/net/dev";

export class NetworkPollster extends Pollster {
  init(): void {
    if (!existsSync(COUNTERS)) throw new PluginDisabled(`there is no ${COUNTERS}`);
  }

  async poll(signal: AbortSignal): Promise<Reading[]> {
    let [received, sent] = [0, 0];
    for (const line of (await readFile(COUNTERS, { encoding: "utf8", signal })).split("\n")) {
      // `name: ` and sixteen counters, of which the first and the ninth are bytes.
      const [, name, counters] = /^\s*(\S+):\s*(\d.*)$/.exec(line) ?? [];
      if (counters === undefined || name === "lo") continue;
      const numbers = counters.split(/\s+/).map(Number);
      received += numbers[0] ?? 0;
      sent += numbers[8] ?? 0;
    }
    return [
      { meter: "network.received", value: received, unit: "B" },
      { meter: "network.sent", value: sent, unit: "B" },
    ];
  }
}
