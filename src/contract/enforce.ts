import { Entry } from "../discovery/entry.js";
import { describeEntry, type EntryPoint } from "../entry-point.js";
import { ContractViolationError } from "../errors.js";
import { withPeerAdvice } from "../modules/requirements.js";
import { fixForMissing, type Clues } from "./advice.js";
import { isCopyOf } from "./compatibility.js";
import type { ContractSpec } from "./contract.js";
import { chainOf, classOf, holderOf, isNoMethod, missingFrom } from "./members.js";

/**
 * How strictly a contract is checked: `"structural"` wants the members, `"subclass"` wants descent
 * too, and `"off"` wants neither. Versions are checked in all three.
 */
export type Enforcement = "structural" | "subclass" | "off";

/** The error for a plugin that falls short of the spec, if it does. A class stands for its prototype. */
export function violationOf(
  plugin: unknown,
  spec: ContractSpec,
  enforce: Enforcement,
  about: EntryPoint | string,
  clues: Clues = {},
): ContractViolationError | undefined {
  if (enforce === "off") return undefined;
  const subject = holderOf(plugin);
  const missing = missingFrom(subject, spec);
  const unrelated = enforce === "subclass" && !descends(subject, spec);
  const wrong = spec.optional.filter((name) => isNoMethod(subject, name));
  if (missing.length + wrong.length === 0 && !unrelated) return undefined;

  const base = spec.base.name || "its contract";
  const members = missing.map((name) => (spec.methods.includes(name) ? `${name}()` : name));
  const faults = [
    ...(missing.length > 0 ? [`lacks ${members.join(", ")}`] : []),
    ...(wrong.length > 0 ? [`has something other than a function as ${wrong.join(", ")}`] : []),
    ...(unrelated ? [`does not extend ${base}${spec.version ? ` ${spec.version}` : ""}`] : []),
  ];
  const fix =
    missing.length > 0
      ? fixForMissing(plugin, missing, spec, about, clues)
      : wrong.length > 0
        ? "Make that a function, or leave it out."
        : `Make it extend ${base}.`;
  const advice = about instanceof Entry ? withPeerAdvice(about.loader.environment, fix) : fix;
  const who = typeof about === "string" ? about : describeEntry(about);
  return new ContractViolationError(
    `${who} does not implement ${base}: it ${faults.join(" and ")}. ${advice}`,
    [...missing, ...wrong],
  );
}

function descends(subject: unknown, spec: ContractSpec): boolean {
  return [...chainOf(subject)].some(
    (link) => link === spec.base.prototype || isCopyOf(spec, classOf(link)),
  );
}
