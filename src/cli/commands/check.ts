import { specOf } from "../../contract/contract.js";
import { declarerOf, type Entry } from "../../discovery/entry.js";
import { describePatterns } from "../../discovery/packages/explain.js";
import { UsageError } from "../../errors.js";
import { manifestPath } from "../../manifest/package-json.js";
import type { Command } from "../command.js";
import { missingDependencies } from "../examine/dependencies.js";
import { Examiner } from "../examine/examiner.js";
import { peerWarnings } from "../examine/installation.js";
import { describeNoField, lintEntry, lintKeys } from "../examine/lint.js";
import { misspeltNamespaces } from "../examine/namespaces.js";
import { unpackedFiles } from "../examine/packed.js";
import { asPublished, lintPublishConfig } from "../examine/published.js";
import { reachedFrom } from "../examine/reach.js";
import { finding, report, type Finding } from "../findings.js";
import { openProject } from "../project.js";

export const check: Command = {
  args: ["[dir]"],
  summary: "Check a plugin's package before you publish it.",
  flags: ["root", "scan", "timeout", "strict", "json"],
  async run(invocation) {
    const { flags, args } = invocation;
    const root = [...args, ...(flags.root ?? [])];
    if (root.length > 1) throw new UsageError("`check` works on one package. Name one folder.");
    const project = openProject(root.length > 0 ? { ...flags, root } : flags);
    const { scan } = project;
    const file = manifestPath(project.scope.roots[0]!);
    const [own] = scan.roots;
    const errors = scan.errors.filter((error) => error.file === file);
    const findings: Finding[] = errors.map(({ message }) => finding("error", "manifest", message));
    if (!own?.field.present) {
      const message = describeNoField(file, own);
      return report(
        [
          ...(findings.length > 0 ? findings : [finding("error", "manifest", message)]),
          ...(own ? lintPublishConfig(own) : []),
        ],
        0,
        invocation,
      );
    }

    const declared = scan.entries.filter((entry) => declarerOf(entry).dir === own.dir);
    const ownEntries = asPublished(
      declared.filter(({ fields }) => !fields.declaredIn),
      own,
    );
    const entries = [...ownEntries, ...declared.filter(({ fields }) => fields.declaredIn)];
    const examiner = new Examiner(project, invocation);
    const matches = new Map(
      [...scan.matches].filter(([pattern]) => own.field.declarations.includes(pattern)),
    );
    findings.push(
      ...lintKeys(own),
      ...lintPublishConfig(own),
      ...describePatterns({ matches }, undefined).map((message) =>
        finding("note", "pattern", message),
      ),
    );
    const extended = new Map<Entry, string | undefined>();
    for (const entry of entries) {
      const { findings: found, imported } = await examiner.examine(entry);
      findings.push(...lintEntry(entry, own), ...found);
      extended.set(entry, specOf(imported?.plugin.value)?.namespace);
    }
    const reached = reachedFrom(ownEntries, own);
    findings.push(
      ...misspeltNamespaces(extended, scan.entries),
      ...missingDependencies(reached, own),
      ...peerWarnings(ownEntries),
      ...examiner.unchecked(entries),
      ...unpackedFiles(own.dir, ownEntries, reached),
    );
    return report(findings, entries.length, invocation);
  },
};
