import { declarerOf, type Entry } from "../../discovery/entry.js";
import { noMatches } from "../../discovery/explain.js";
import { entriesNamed } from "../../discovery/renames.js";
import { beginReport } from "../../discovery/report.js";
import { manifestPath } from "../../manifest/package-json.js";
import { STDERR } from "../../support/log.js";
import type { Command } from "../command.js";
import { Examiner, type Examination } from "../examine/examiner.js";
import { unmetNeeds, withAllNeeded } from "../examine/needs.js";
import { historyOf } from "../history.js";
import type { Output } from "../output.js";
import { fileOf } from "../paths.js";
import { openProject } from "../project.js";
import { requirementsOf } from "../requirements.js";

/** What is known of one entry. `--json` prints a list of these. */
interface Report extends Pick<Examination, "status" | "findings"> {
  readonly entryPoint: Entry;
  readonly manifest: string;
  readonly chain: readonly string[];
  readonly file: string | undefined;
}

export const show: Command = {
  args: ["<namespace>", "<name>"],
  summary: "Show where an entry comes from, what it needs, and whether it loads.",
  flags: ["root", "scan", "dir", "timeout", "json"],
  async run(invocation) {
    const { flags, out } = invocation;
    const [namespace, name] = invocation.args as [string, string];
    const project = openProject(flags);
    const found = project.discover(namespace);
    const entries = entriesNamed(found.entries, name, STDERR);
    if (entries.length === 0) {
      if (flags.json) out.json([]);
      throw noMatches(beginReport(namespace, found), "plugin", name);
    }

    const examiner = new Examiner(project, invocation);
    const examined = new Map<Entry, Examination>();
    for (const entry of withAllNeeded(entries, found))
      examined.set(entry, await examiner.examine(entry));
    const allUnmet = unmetNeeds(examined, found);
    const reports: Report[] = [];
    for (const entry of entries) {
      const { status, findings } = examined.get(entry)!;
      const unmet = allUnmet.find(({ id }) => id === entry.id);
      const chain = [...entry.via, entry.package.name];
      reports.push({
        entryPoint: entry,
        manifest: manifestPath(declarerOf(entry).dir),
        chain,
        file: fileOf(entry),
        status: unmet ? (unmet.level === "error" ? "fails" : "skipped") : status,
        findings: [...findings, ...(unmet ? [unmet] : [])],
      });
    }
    if (flags.json) {
      out.json(reports);
    } else {
      for (const [index, report] of reports.entries()) {
        if (index > 0) out.line();
        print(report, out);
      }
    }
    return reports.every(
      ({ status, findings }) =>
        status !== "fails" && findings.every(({ level }) => level !== "error"),
    );
  },
};

function print(
  { entryPoint: entry, manifest, chain, file, status, findings }: Report,
  out: Output,
): void {
  out.line(["bold", `${entry.namespace}: ${entry.name}`]);
  const rows: [string, string | undefined][] = [
    ["description", entry.description],
    ["history", historyOf(entry).join("; ") || undefined],
    ["package", `${entry.package.name} ${entry.package.version}`],
    ["declared in", manifest],
    ["brought by", chain.join(" > ")],
    ["target", entry.target ?? "(data)"],
    ["file", entry.target && (file ?? "(not found)")],
    ["requires", requirementsOf(entry).join(", ") || "nothing"],
    ["needs", entry.needs.join(", ") || undefined],
    ["status", status],
    ...findings.map(({ level, message }): [string, string] => [level, message]),
  ];
  out.table(rows.filter((row): row is [string, string] => row[1] !== undefined));
}
