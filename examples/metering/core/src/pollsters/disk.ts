import { statfs } from "node:fs/promises";
import { CONFIG, Pollster, type Config, type Reading } from "../index.js";

export class DiskPollster extends Pollster {
  static inject = [CONFIG];

  constructor(private readonly config: Config) {
    super();
  }

  async poll(): Promise<Reading[]> {
    const { blocks, bfree, bavail } = await statfs(this.config.dataDir);
    // As `df` counts it: blocks that are kept for root are neither used nor free.
    const used = blocks - bfree;
    return [{ meter: "disk.used", value: (100 * used) / (used + bavail), unit: "%" }];
  }
}
