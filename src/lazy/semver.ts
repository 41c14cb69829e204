// Each file in this folder is built as CommonJS, where a literal `require` costs nothing until it
// is reached, is cheaper than an ESM import, and can still be followed by a bundler.
import type { RangeOptions } from "semver";

const PRERELEASES: RangeOptions = { includePrerelease: true };

/** semver needs hundreds of times the length of a range in memory. */
const LONGEST_RANGE = 4_096;

export function satisfiesAny(version: string, range: string): boolean {
  const check = require("semver/functions/satisfies") as typeof import("semver").satisfies;
  return range.length <= LONGEST_RANGE && check(version, range, PRERELEASES);
}

export function isRange(range: string): boolean {
  const validRange = require("semver/ranges/valid") as typeof import("semver").validRange;
  return range.length <= LONGEST_RANGE && validRange(range) !== null;
}
