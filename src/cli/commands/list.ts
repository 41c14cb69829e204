import { reasonToSkip, type Entry } from "../../discovery/entry.js";
import { describeEmpty } from "../../discovery/explain.js";
import type { DiscoveryResult } from "../../discovery/source.js";
import { compareText, groupBy } from "../../support/values.js";
import type { Command } from "../command.js";
import { historyOf } from "../history.js";
import { openProject } from "../project.js";

/** Why a host would not load an entry. */
interface Standing {
  readonly state: "denied" | "skipped";
  readonly reason: string;
}

export const list: Command = {
  args: ["[namespace]"],
  summary: "List the entry points. It imports nothing.",
  flags: ["all", "root", "scan", "dir", "json"],
  run({ args: [namespace], flags, out }) {
    const found = openProject(flags).discover(namespace);
    for (const { error } of found.problems) out.error(error.message);
    const standings = flags.all ? standingsOf(found) : new Map<Entry, Standing>();
    const all = [...new Set([...found.entries, ...standings.keys()])];
    if (all.length === 0) out.error(describeEmpty(found));
    if (flags.json) {
      out.json(all.map((entry) => Object.assign({}, entry, standings.get(entry))));
      return true;
    }
    const groups = [...groupBy(all, (entry) => entry.namespace)].toSorted(([a], [b]) =>
      compareText(a, b),
    );
    for (const [index, [name, entries]] of groups.entries()) {
      if (index > 0) out.line();
      out.line(["bold", name]);
      out.table(
        entries.map((entry) => [
          entry.name,
          entry.package.name,
          entry.package.version,
          entry.target ?? "(data)",
          [...describeStanding(standings.get(entry)), ...historyOf(entry)].join("; "),
        ]),
      );
    }
    return true;
  },
};

function standingsOf({ entries, withheld = [] }: DiscoveryResult): Map<Entry, Standing> {
  const standings = new Map<Entry, Standing>();
  for (const entry of entries) {
    const reason = reasonToSkip(entry);
    if (reason !== undefined) standings.set(entry, { state: "skipped", reason });
  }
  for (const { entry, why } of withheld)
    if (entry) standings.set(entry, { state: "denied", reason: why });
  return standings;
}

function describeStanding(standing: Standing | undefined): string[] {
  if (!standing) return [];
  return [standing.state === "skipped" ? `skipped: ${standing.reason}` : standing.reason];
}
