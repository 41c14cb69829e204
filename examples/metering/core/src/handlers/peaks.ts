import {
  formatValue,
  Handler,
  LOGGER,
  type Logger,
  type MeteringEvent,
  type Sample,
} from "../index.js";

export class PeaksHandler extends Handler {
  static inject = [LOGGER];
  readonly #peaks = new Map<string, Sample>();

  constructor(private readonly logger: Logger) {
    super();
  }

  handle({ sample }: MeteringEvent): void {
    if (sample.value > (this.#peaks.get(sample.meter)?.value ?? -Infinity))
      this.#peaks.set(sample.meter, sample);
  }

  dispose(): void {
    const peaks = [...this.#peaks.values()].map(
      ({ meter, value, unit }) => `${meter} ${formatValue(value, unit)}`,
    );
    if (peaks.length > 0) this.logger.info(`Peaks: ${peaks.toSorted().join(", ")}`);
  }
}
