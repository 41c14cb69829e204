import { describeEmpty } from "../../discovery/explain.js";
import { compareText, groupBy } from "../../support/values.js";
import type { Command } from "../command.js";
import { openProject } from "../project.js";

export const list: Command = {
  args: ["[namespace]"],
  summary: "List the entry points. It imports nothing.",
  flags: ["root", "scan", "dir", "json"],
  run({ args: [namespace], flags, out }) {
    const found = openProject(flags).discover(namespace);
    for (const { error } of found.problems) out.error(error.message);
    if (found.entries.length === 0) {
      out.error(describeEmpty(found));
    }
    if (flags.json) {
      out.json(found.entries);
      return true;
    }
    const groups = [...groupBy(found.entries, (entry) => entry.namespace)].toSorted(([a], [b]) =>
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
        ]),
      );
    }
    return true;
  },
};
