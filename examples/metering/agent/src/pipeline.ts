import { hostname } from "node:os";
import { inspect } from "node:util";
import type { HookManager, NameDispatchExtensionManager } from "longshore";
import { inject, injectable } from "longshore/di";
import {
  CONFIG,
  type Config,
  type Handler,
  type MeteringEvent,
  type Reading,
  type Refine,
  type Sample,
} from "metering-core";
import { Recorder } from "./recorder.js";

export const REFINE = Symbol("refine");
export const HANDLERS = Symbol("handlers");

/** What happens to readings: they are refined, handed over to be stored, and announced to the handlers. */
@injectable()
export class Pipeline {
  /** The meters that are above their threshold. */
  readonly #above = new Set<string>();

  constructor(
    @inject(CONFIG) private readonly config: Config,
    @inject(Recorder) private readonly recorder: Recorder,
    @inject(REFINE) private readonly refine: HookManager<Refine, false>,
    @inject(HANDLERS) private readonly handlers: NameDispatchExtensionManager<Handler>,
  ) {}

  async accept(readings: readonly Reading[]): Promise<void> {
    if (!Array.isArray(readings as unknown))
      throw new TypeError(`poll() must give a list, but gave ${inspect(readings)}`);
    const [time, host] = [Date.now(), hostname()];
    const samples = await this.refine.waterfallAsync(
      readings.map((reading) => ({ ...reading, unit: reading.unit ?? "", time, host })),
    );
    // One that a store refuses for good would hold up all those behind it.
    const bad = samples.find((sample) => !isStorable(sample));
    if (bad)
      throw new TypeError(
        `${inspect(bad, { maxStringLength: 40, breakLength: Infinity })} needs short text as its meter and unit, and a number as its value`,
      );
    this.recorder.add(samples);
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

/** PostgreSQL refuses a zero character, and cannot index a long name. */
function isStorable({ meter, value, unit, time, host }: Sample): boolean {
  const isText = [meter, unit, host].every(
    (text) => typeof text === "string" && text.length <= 800 && !text.includes("\0"),
  );
  return isText && Number.isFinite(value) && Number.isSafeInteger(time);
}
