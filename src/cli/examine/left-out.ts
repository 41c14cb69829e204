import type { Entry } from "../../discovery/entry.js";
import {
  describeForeign,
  describeMisspelt,
  describePatterns,
  describeUndeclared,
  undeclaredEntries,
} from "../../discovery/packages/explain.js";
import { denialInPart, operatorsRule } from "../../discovery/policy.js";
import { describeEntry, type EntryPoint } from "../../entry-point.js";
import { listOf } from "../../support/text.js";
import { finding, type Finding } from "../findings.js";
import type { Project } from "../project.js";

/** What is there, or should be, and that a host would not find. A denied package gets only its note. */
export function leftOut({ scan, scope }: Project, namespace: string | undefined): Finding[] {
  const rule = operatorsRule();
  const isDenied = (known: Partial<EntryPoint>): boolean =>
    Boolean(rule && denialInPart(known, rule));
  const inScope = (entry: Entry): boolean => entry.namespace === (namespace ?? entry.namespace);

  const undeclared = undeclaredEntries(scope);
  const findings = describeUndeclared(
    // A pattern also matches what other libraries use for themselves, which is no fault.
    undeclared.filter((entry) => inScope(entry) && !isDenied(entry) && !entry.fields.declaredIn),
  ).map((message) => finding("warning", "undeclared", message));
  for (const entry of scan.entries.filter(inScope).filter(isDenied))
    findings.push(
      finding("note", "denied", `${describeEntry(entry)} is denied by LONGSHORE_DISABLE.`, entry),
    );
  for (const message of describePatterns(scan, namespace))
    findings.push(finding("note", "pattern", message));
  for (const found of scan.foreign.filter((found) => !isDenied({ package: found })))
    findings.push(finding("note", "foreign", describeForeign(found)));
  for (const found of scan.parsedOnly.filter((found) => !isDenied({ package: found }))) {
    const message = describeMisspelt(found, namespace);
    if (message) findings.push(finding("note", "foreign", message));
  }
  const absent = scan.absent.filter(
    (name) => !isDenied({ package: { name, version: "0.0.0", dir: "" } }),
  );
  if (absent.length > 0) {
    const message = `Declared but not installed: ${listOf(absent)}. Run your package manager's install.`;
    findings.push(finding("warning", "absent", message));
  }
  return findings;
}
