import { PluginDisabled } from "longshore";
import { CONFIG, Pollster, type Config, type Reading } from "../index.js";

/** Its resource is remote, so in a fleet one machine at a time polls for all. */
export class HttpPollster extends Pollster {
  static inject = [CONFIG];

  constructor(private readonly config: Config) {
    super();
    if (config.endpoints.length === 0) throw new PluginDisabled("no endpoints are configured");
  }

  async poll(signal: AbortSignal): Promise<Reading[]> {
    // Shorter than the agent's time-out, so that one silent endpoint does not cost the others.
    const limit = AbortSignal.any([signal, AbortSignal.timeout(3_000)]);
    return (await Promise.all(this.config.endpoints.map((url) => probe(url, limit)))).flat();
  }
}

async function probe(url: string, signal: AbortSignal): Promise<Reading[]> {
  const started = performance.now();
  const response = await fetch(url, { method: "HEAD", signal }).catch(() => undefined);
  const up = { meter: `http.up ${url}`, value: response?.ok ? 1 : 0, unit: "" };
  return response
    ? [up, { meter: `http.time ${url}`, value: performance.now() - started, unit: "ms" }]
    : [up];
}
