const MOST_ITEMS = 100;
const LONGEST_TEXT = 1_000;

/** Whether a value is small, and comes back from JSON as it would from a structured clone. It must have no getters. */
export function isSmallJson(root: unknown): boolean {
  const seen = new Set<object>();
  let count = 0;
  const fits = (value: unknown): boolean => {
    if (++count > MOST_ITEMS) return false;
    if (typeof value === "string") return value.length <= LONGEST_TEXT;
    if (typeof value === "number") return Number.isFinite(value) && !Object.is(value, -0);
    if (typeof value !== "object" || value === null)
      return value === null || typeof value === "boolean";
    if (seen.has(value)) return false;
    seen.add(value);
    if (!Array.isArray(value))
      return Object.getPrototypeOf(value) === Object.prototype && Object.values(value).every(fits);
    // `findIndex` visits holes too. Keys beyond the items would be lost.
    return (
      !("toJSON" in value) &&
      value.findIndex((item) => !fits(item)) === -1 &&
      Object.keys(value).length === value.length
    );
  };
  return fits(root);
}
