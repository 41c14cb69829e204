import type { Entry } from "../../discovery/entry.js";
import { noMatches } from "../../discovery/explain.js";
import { beginReport } from "../../discovery/report.js";
import { printable } from "../../support/text.js";
import type { Command } from "../command.js";
import { historyOf } from "../history.js";
import { openProject } from "../project.js";
import { requirementsOf } from "../requirements.js";

export const docs: Command = {
  args: ["<namespace>"],
  summary: "Print a Markdown list of a namespace's plugins. It imports nothing.",
  flags: ["root", "scan", "dir", "detailed"],
  run({ args, flags, out }) {
    const namespace = args[0]!;
    const found = openProject(flags).discover(namespace);
    const { entries, problems } = found;
    if (entries.length === 0) throw noMatches(beginReport(namespace, found), "plugin");
    for (const { error } of problems) out.error(error.message);
    out.text(flags.detailed ? entries.map(section).join("\n\n") : entries.map(item).join("\n"));
    return problems.length === 0;
  },
};

function item(entry: Entry): string {
  const { name, description, package: from } = entry;
  return `- **${plain(name)}** (${plain([from.name, ...historyOf(entry)].join("; "))})${description ? `: ${plain(description)}` : ""}`;
}

function section(entry: Entry): string {
  const requirements = requirementsOf(entry);
  const facts = [
    `Package: ${entry.package.name} ${entry.package.version}`,
    ...(entry.target === undefined ? [] : [`Target: ${entry.target}`]),
    ...(requirements.length === 0 ? [] : [`Requires: ${requirements.join(", ")}`]),
    ...(entry.needs.length === 0 ? [] : [`Needs: ${entry.needs.join(", ")}`]),
    ...historyOf(entry).map((text) => text[0]!.toUpperCase() + text.slice(1)),
    ...Object.entries(entry.metadata).map(([key, value]) => `${key}: ${JSON.stringify(value)}`),
  ];
  const description = entry.description ? [plain(entry.description)] : [];
  return [
    `### ${plain(entry.name)}`,
    ...description,
    facts.map((fact) => `- ${plain(fact)}`).join("\n"),
  ].join("\n\n");
}

/** Text that Markdown shows as it is: no markup, no HTML, no link and no new block. */
function plain(text: string): string {
  return printable(text.replace(/\s+/g, " ").trim())
    .replace(/[\\`*_[\]{}#|~$!@]|:(?=\/\/)|(?<=www)\.|^[-+=]|(?<=^\d+)[.)](?= |$)/gi, "\\$&")
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replaceAll(">", "&gt;");
}
