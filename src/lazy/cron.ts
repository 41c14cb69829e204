// Built as CommonJS: see core.ts.
import type * as Croner from "croner";

export function croner(): typeof Croner {
  return require("croner") as typeof Croner;
}
