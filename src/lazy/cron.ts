// Built as CommonJS: see semver.ts.
import type * as Croner from "croner";

export function croner(): typeof Croner {
  return require("croner") as typeof Croner;
}
