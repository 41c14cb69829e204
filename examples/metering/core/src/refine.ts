import type { Refine } from "./index.js";

/** Its priority is low, so that it sees what the other hooks have made. */
export const refine: Refine = (samples) =>
  samples
    .filter(({ value }) => Number.isFinite(value))
    .map((sample) =>
      Number.isInteger(sample.value)
        ? sample
        : { ...sample, value: Number(sample.value.toPrecision(6)) },
    );
