import { reasonToSkip, type Entry } from "../../discovery/entry.js";
import { describeEmpty } from "../../discovery/explain.js";
import { describeEntry } from "../../entry-point.js";
import { millisecondsOf, type Command } from "../command.js";
import { clashesAndCycles, mayBeHook } from "../examine/clashes.js";
import { Examiner, type Examination } from "../examine/examiner.js";
import { peerWarnings, secondCopies, unmetEngines } from "../examine/installation.js";
import { leftOut } from "../examine/left-out.js";
import { unmetNeeds } from "../examine/needs.js";
import { finding, report, type Finding } from "../findings.js";
import { historyNotes } from "../history.js";
import { openProject } from "../project.js";

export const doctor: Command = {
  args: ["[namespace]"],
  summary: "Import every plugin, without constructing it, and report what is wrong.",
  flags: ["root", "scan", "dir", "timeout", "slow", "strict", "json"],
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
    const findings: Finding[] = result.problems.map(({ error }) =>
      finding("error", "manifest", error.message),
    );

    const mayBeHooks = new Set<Entry>();
    const examined = new Map<Entry, Examination>();
    for (const entry of entries) {
      examined.set(entry, await examiner.examine(entry));
      const { findings: found, imported } = examined.get(entry)!;
      findings.push(...found, ...historyNotes(entry));
      const hasContract = examiner.publishersOf(entry.namespace).length > 0;
      if (mayBeHook(entry, imported, hasContract)) mayBeHooks.add(entry);
      const importMs = imported?.importMs ?? 0;
      if (importMs <= slow) continue;
      const message = `${describeEntry(entry)} took ${Math.round(importMs)} ms to import. Move heavy work and imports into \`init\`.`;
      findings.push(finding("warning", "slow", message, entry));
    }

    const dirs = new Set(entries.map((entry) => entry.package.dir));
    const matched = [...scan.matches.values()].flat().map(({ found }) => found);
    const packages = [...scan.packages, ...matched].filter(({ dir }) => dirs.delete(dir));
    const namespaces = [...new Set(entries.map((entry) => entry.namespace))];
    const publishers = new Set(
      namespaces.flatMap((name) => examiner.publishersOf(name)).map((entry) => entry.package.name),
    );
    findings.push(
      ...clashesAndCycles(
        entries.filter((entry) => reasonToSkip(entry) === undefined),
        mayBeHooks,
      ),
      ...unmetNeeds(examined, result),
      ...packages.flatMap(unmetEngines),
      ...peerWarnings(entries),
      ...[...publishers].flatMap((name) =>
        secondCopies(name, [...new Set([...scan.roots, ...packages])]),
      ),
      ...examiner.unchecked(entries),
      ...leftOut(project, namespace),
    );
    if (entries.length === 0) {
      findings.push(
        finding(namespace === undefined ? "warning" : "error", "empty", describeEmpty(result)),
      );
    }
    return report(findings, entries.length, invocation);
  },
};
