import { otherVersionWarning } from "../../contract/compatibility.js";
import { membersOf, specOf, type ContractSpec } from "../../contract/contract.js";
import { violationOf } from "../../contract/enforce.js";
import { nearMisses } from "../../contract/optional.js";
import type { Entry } from "../../discovery/entry.js";
import { describeEntry } from "../../entry-point.js";
import { CONTRACTS } from "../../loading/by-contract.js";
import type { Box } from "../../support/box.js";
import { quote } from "../../support/text.js";
import { isClass } from "../../support/values.js";
import { finding, type Finding } from "../findings.js";
import { fieldsOf } from "./fields.js";
import { VALIDATORS } from "./validators.js";

/** Checks a plugin against its contract, as far as that can be done without constructing it. */
export function checkContract(
  entry: Entry,
  exported: Box,
  spec: ContractSpec | undefined,
): Finding[] {
  const plugin = exported.value;
  const fault = (message: string): Finding[] => [
    finding("error", "contract", `${describeEntry(entry)} ${message}`, entry),
  ];
  if (entry.namespace === VALIDATORS && typeof plugin !== "function")
    return fault("is not a function. Point its target at one.");
  if (entry.namespace === CONTRACTS) {
    const namespace = specOf(plugin)?.namespace;
    if (namespace === undefined) return fault("is not a contract. Mark the class with @contract.");
    if (namespace !== entry.name)
      return fault(`is the contract of ${quote(namespace)}. Publish it under that name.`);
  }
  if (!spec) return checkOwnContract(entry, exported);
  const version = otherVersionWarning(entry, plugin, [spec]);
  const versions = version ? [finding("warning", "version", version, entry)] : [];
  return [...versions, ...checkMembers(entry, exported, spec)];
}

/** No package publishes a contract, but the plugin may extend one. A host need not enforce that, so a fault is a warning. */
function checkOwnContract(entry: Entry, exported: Box): Finding[] {
  const plugin = exported.value;
  const spec = isClass(plugin) ? specOf(Object.getPrototypeOf(plugin)) : undefined;
  if (spec?.namespace !== entry.namespace) return [];
  return checkMembers(entry, exported, spec).flatMap((found) =>
    found.level === "error" ? { ...found, level: "warning" } : [],
  );
}

function checkMembers(entry: Entry, exported: Box, spec: ContractSpec): Finding[] {
  const plugin = exported.value;
  const unchecked = (what: string): Finding[] => [
    finding(
      "note",
      "unchecked",
      `${describeEntry(entry)} ${what}, which only a host with \`invokeOnLoad\` can check.`,
      entry,
    ),
  ];
  if (typeof plugin === "function" && !isClass(plugin)) return unchecked("is a factory");
  const missing = violationOf(plugin, spec, "structural", entry)?.missing ?? [];
  const set = isClass(plugin) && missing.length > 0 ? fieldsOf(plugin) : undefined;
  const fields = missing.filter((name) => set?.has(name));
  const isNoField = (name: string): boolean => !fields.includes(name);
  const rest = {
    ...spec,
    methods: spec.methods.filter(isNoField),
    properties: spec.properties.filter(isNoField),
  };
  const violation = violationOf(plugin, rest, "structural", entry, { exported });
  if (violation) return [finding("error", "contract", violation.message, entry)];
  const inConstructor = isClass(plugin) && spec.optional.length > 0 ? fieldsOf(plugin) : undefined;
  const hooks = spec.optional.filter((name) => !inConstructor?.has(name));
  return [
    ...nearMisses(entry, plugin, hooks, membersOf(spec)).map((message) =>
      finding("warning", "hook", message, entry),
    ),
    ...(fields.length > 0 ? unchecked(`sets ${fields.join(", ")} in its constructor`) : []),
  ];
}
