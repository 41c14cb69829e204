import { describeEmpty } from "../../discovery/explain.js";
import { describeUndeclared, undeclaredEntries } from "../../discovery/sources/package.js";
import { describeEntry, describePackage } from "../../entry-point.js";
import { listOf } from "../../support/text.js";
import { millisecondsOf, openProject, type Command } from "../command.js";
import { Examiner } from "../examine/examiner.js";
import { clashesAndCycles, secondCopies, unmetEngines } from "../examine/installation.js";
import { finding, report, type Finding } from "../findings.js";

export const doctor: Command = {
  args: ["[namespace]"],
  summary: "Import every plugin, without constructing it, and report what is wrong.",
  flags: ["root", "scan", "timeout", "slow", "strict", "json"],
  async run(invocation) {
    const {
      flags,
      args: [namespace],
    } = invocation;
    const slow = millisecondsOf(flags, "slow", 500);
    const project = openProject(flags);
    const { scan } = project;
    const result = project.discover(namespace);
    const { entries } = result;
    const examiner = new Examiner(project, invocation);
    const inScope = (entry: { namespace: string }): boolean =>
      entry.namespace === (namespace ?? entry.namespace);
    const findings: Finding[] = result.problems.map(({ error }) =>
      finding("error", "manifest", error.message),
    );

    for (const entry of entries) {
      const { findings: found, importMs = 0 } = await examiner.examine(entry);
      findings.push(...found);
      if (importMs <= slow) continue;
      const message = `${describeEntry(entry)} took ${Math.round(importMs)} ms to import. Move heavy work and imports into \`init\`.`;
      findings.push(finding("warning", "slow", message, entry));
    }

    const dirs = new Set(entries.map((entry) => entry.package.dir));
    const packages = scan.packages.filter(({ dir }) => dirs.has(dir));
    const namespaces = [...new Set(entries.map((entry) => entry.namespace))];
    const publishers = new Set(
      namespaces.flatMap((name) => examiner.publishersOf(name)).map((entry) => entry.package.name),
    );
    const ids = new Set(entries.map(({ id }) => id));
    findings.push(
      ...clashesAndCycles(entries),
      ...packages.flatMap(unmetEngines),
      ...[...publishers].flatMap((name) =>
        secondCopies(name, [...new Set([...scan.roots, ...packages])]),
      ),
      ...describeUndeclared(
        project.mode === "dependencies" ? undeclaredEntries(project.roots).filter(inScope) : [],
      ).map((message) => finding("warning", "undeclared", message)),
      ...scan.entries
        .filter((entry) => inScope(entry) && !ids.has(entry.id))
        .map((entry) =>
          finding(
            "note",
            "denied",
            `${describeEntry(entry)} is denied by LONGSHORE_DISABLE.`,
            entry,
          ),
        ),
      ...scan.foreign.map((found) =>
        finding(
          "note",
          "foreign",
          `${describePackage(found)} has an entryPoints field in another tool's form, which is skipped. If it is meant for Longshore, write { "namespace": { "name": "target" } }.`,
        ),
      ),
    );
    if (scan.absent.length > 0) {
      findings.push(
        finding(
          "warning",
          "absent",
          `Declared but not installed: ${listOf(scan.absent)}. Run your package manager's install.`,
        ),
      );
    }
    if (entries.length === 0) {
      findings.push(
        finding(namespace === undefined ? "warning" : "error", "empty", describeEmpty(result)),
      );
    }
    return report(findings, entries.length, invocation);
  },
};
