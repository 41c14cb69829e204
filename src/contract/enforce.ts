import { describeEntry, type EntryPoint } from "../entry-point.js";
import { ContractViolationError } from "../errors.js";
import { isClass } from "../support/values.js";
import { isCopyOf } from "./compatibility.js";
import type { ContractSpec } from "./contract.js";
import { chainOf, classOf, isNoMethod, provides } from "./members.js";

/**
 * How strictly a contract is held: `"structural"` wants the members, `"subclass"` wants descent
 * too, and `"off"` wants neither. Versions are checked in all three.
 */
export type Enforcement = "structural" | "subclass" | "off";

/**
 * The error for a plugin that falls short of the spec, if it does. A class stands for its prototype.
 * `howToInvoke` says how the user can have an instance checked instead, if there is a way.
 */
export function violationOf(
  plugin: unknown,
  spec: ContractSpec,
  enforce: Enforcement,
  about: EntryPoint | string,
  howToInvoke?: string,
): ContractViolationError | undefined {
  if (enforce === "off") return undefined;
  const subject: unknown = isClass(plugin) ? plugin.prototype : plugin;
  const missing = [
    ...spec.methods.filter((name) => !provides(subject, name, true)),
    ...spec.properties.filter((name) => !provides(subject, name, false)),
  ];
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
      ? "Implement what is missing, or update the plugin."
      : wrong.length > 0
        ? "Make that a function, or leave it out."
        : `Make it extend ${base}.`;
  const hint =
    howToInvoke && typeof plugin === "function" && missing.length > 0
      ? ` Class fields and the results of functions count only ${howToInvoke}.`
      : "";
  const who = typeof about === "string" ? about : describeEntry(about);
  return new ContractViolationError(
    `${who} does not implement ${base}: it ${faults.join(" and ")}. ${fix}${hint}`,
    [...missing, ...wrong],
  );
}

function descends(subject: unknown, spec: ContractSpec): boolean {
  return [...chainOf(subject)].some(
    (link) => link === spec.base.prototype || isCopyOf(spec, classOf(link)),
  );
}
