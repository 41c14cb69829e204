import { hostname } from "node:os";
import type { HookManager, NameDispatchExtensionManager } from "longshore";
import { inject, injectable } from "longshore/di";
import {
  CONFIG,
  Storage,
  type Config,
  type Handler,
  type MeteringEvent,
  type Reading,
  type Refine,
  type Sample,
} from "metering-core";

export const REFINE = Symbol("refine");
export const HANDLERS = Symbol("handlers");

/** What happens to readings: they are refined, stored, and announced to the handlers. */
@injectable()
export class Pipeline {
  /** The meters that are above their threshold. */
  readonly #above = new Set<string>();

  constructor(
    @inject(CONFIG) private readonly config: Config,
    @inject(Storage) private readonly storage: Storage,
    @inject(REFINE) private readonly refine: HookManager<Refine, false>,
    @inject(HANDLERS) private readonly handlers: NameDispatchExtensionManager<Handler>,
  ) {}

  async accept(readings: readonly Reading[]): Promise<void> {
    const [time, host] = [Date.now(), hostname()];
    const samples = await this.refine.waterfallAsync(
      readings.map((reading) => ({ ...reading, time, host })),
    );
    await this.storage.record(samples);
    for (const event of samples.flatMap((sample) => this.#eventsFor(sample))) {
      await this.handlers.mapMethodAsync(this.config.handlers[event.type], "handle", event);
    }
  }

  #eventsFor(sample: Sample): MeteringEvent[] {
    const events: MeteringEvent[] = [{ type: "sample", sample }];
    const limit = this.config.thresholds[sample.meter];
    if (limit === undefined || sample.value > limit === this.#above.has(sample.meter))
      return events;
    const direction = this.#above.delete(sample.meter) ? "below" : "above";
    if (direction === "above") this.#above.add(sample.meter);
    return [...events, { type: "threshold", sample, limit, direction }];
  }
}
