import path from "node:path";
import { matchesPattern } from "../../discovery/matcher.js";
import { UsageError } from "../../errors.js";
import { quote } from "../../support/text.js";
import type { Command } from "../command.js";
import { openProject } from "../project.js";
import { registryModule } from "../registry/module.js";
import { saveRegistry } from "../registry/save.js";

export const generate: Command = {
  args: [],
  summary: "Write a module, named by --out, that serves the plugins to a bundle.",
  flags: ["out", "check", "namespace", "root", "scan", "dir"],
  run({ flags, out }) {
    const given = flags.out?.at(-1);
    if (!given) throw new UsageError("`generate` needs --out <file>.");
    const file = path.resolve(given);
    const project = openProject(flags);
    const { scan } = project;
    const patterns = flags.namespace ?? ["*"];
    const isWanted = (namespace: string | undefined): boolean =>
      namespace === undefined || patterns.some((pattern) => matchesPattern(pattern, namespace));

    // LONGSHORE_DISABLE is left to the running bundle, so that it does not change the output.
    const entries = scan.entries.filter((entry) => isWanted(entry.namespace));
    const { text, faults, warnings } = registryModule(entries, file);

    faults.push(
      ...scan.errors.filter((error) => isWanted(error.namespace)).map(({ message }) => message),
      ...(flags.namespace ?? [])
        .filter((pattern) => !entries.some((entry) => matchesPattern(pattern, entry.namespace)))
        .map(
          (pattern) =>
            `No entry point is in the namespace ${quote(pattern)}. See \`longshore list\`.`,
        ),
    );
    for (const message of [...warnings, ...faults]) out.error(message);
    if (faults.length > 0) return false;
    return saveRegistry(
      text,
      { file, shown: given, entries: entries.length, isCheck: flags.check },
      out,
    );
  },
};
