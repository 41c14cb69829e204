import { expectSpec, type ContractClass } from "../contract/contract.js";
import { violationOf } from "../contract/enforce.js";
import { expectChoice } from "../support/options.js";
import { warnOfUnknown } from "../support/unknown-options.js";

/** The options of {@link assertConforms}. */
export interface ConformanceOptions {
  /** As for a manager. The default is `"structural"`. */
  readonly enforce?: "structural" | "subclass" | undefined;
}

/**
 * Checks a plugin as a host would at load. A class is checked by its prototype, so pass an instance
 * where class fields should count.
 *
 * @throws {@link longshore!ContractViolationError}, which lists every missing member.
 */
export function assertConforms(
  plugin: unknown,
  contract: ContractClass,
  options: ConformanceOptions = {},
): void {
  warnOfUnknown("assertConforms", options, { enforce: true });
  expectChoice("enforce", options.enforce, ["structural", "subclass"]);
  const name = typeof plugin === "function" && plugin.name ? plugin.name : "The plugin";
  const violation = violationOf(
    plugin,
    expectSpec(contract),
    options.enforce ?? "structural",
    name,
    { howToInvoke: "if you pass an instance" },
  );
  if (violation) throw violation;
}
