const SIZES = ["B", "kB", "MB", "GB", "TB", "PB"];

/** The unit in which a person would give a value, and a function that writes numbers in it. */
export function scaleFor(
  value: number,
  unit: string,
): [unit: string, write: (value: number) => string] {
  const power = unit === "B" ? SIZES.findLastIndex((_, at) => at === 0 || value >= 1000 ** at) : 0;
  const write = (given: number): string => {
    const scaled = given / 1000 ** power;
    const isSmall = Math.abs(scaled) < 1 && unit !== "%";
    return `${Number(isSmall ? scaled.toPrecision(2) : scaled.toFixed(1))}`;
  };
  return [power > 0 ? SIZES[power]! : unit, write];
}

/** Such as `43.2%` or `1.5 GB`. */
export function formatValue(value: number, unit: string): string {
  const [shown, write] = scaleFor(value, unit);
  return shown === "%" || shown === "" ? write(value) + shown : `${write(value)} ${shown}`;
}
