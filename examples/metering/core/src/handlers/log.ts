import { formatValue, Handler, LOGGER, type Logger, type MeteringEvent } from "../index.js";

export class LogHandler extends Handler {
  static inject = [LOGGER];

  constructor(private readonly logger: Logger) {
    super();
  }

  handle(event: MeteringEvent): void {
    const { meter, value, unit } = event.sample;
    const reading = `${meter} is ${formatValue(value, unit)}`;
    if (event.type === "sample") this.logger.info(reading);
    else
      this.logger.warn(
        `${reading}, now ${event.direction} the threshold of ${formatValue(event.limit, unit)}`,
      );
  }
}
