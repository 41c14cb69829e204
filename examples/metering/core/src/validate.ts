import type { EntryPoint } from "longshore";

/** `longshore check` and `longshore doctor` run this on each pollster's declaration. */
export function validatePollster({ metadata: { scope } }: EntryPoint): string | undefined {
  if (scope === undefined || scope === "host" || scope === "fleet") return undefined;
  return `its scope is ${JSON.stringify(scope)}. Make it "host" or "fleet"`;
}
