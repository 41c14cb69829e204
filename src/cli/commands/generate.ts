import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { matchesPattern } from "../../discovery/matcher.js";
import { UsageError } from "../../errors.js";
import { messageOf, quote } from "../../support/text.js";
import { openProject, type Command } from "../command.js";
import { count } from "../findings.js";
import { HEADER, registryModule } from "../registry/module.js";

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
    for (const message of [...warnings, ...faults]) out.complain(message);
    if (faults.length > 0) return false;

    try {
      // Git may have checked the file out with CRLF.
      const existing = existsSync(file)
        ? readFileSync(file, "utf8").replaceAll("\r\n", "\n")
        : undefined;
      if (existing === text) {
        out.line(`${given} is up to date.`);
      } else if (flags.check) {
        out.complain(
          `${given} is ${existing === undefined ? "missing" : "out of date"}. Run the same command without --check.`,
        );
        return false;
      } else if (existing?.trim() && !existing.includes(HEADER)) {
        out.complain(
          `${given} was not written by \`longshore generate\`, so it is left alone. Remove it, or choose another --out.`,
        );
        return false;
      } else {
        mkdirSync(path.dirname(file), { recursive: true });
        writeFileSync(file, text);
        out.line(`Wrote ${given}, with ${count(entries.length, "entry point")}.`);
      }
      return true;
    } catch (error) {
      out.complain(`${given} cannot be written: ${messageOf(error)}. Choose another --out.`);
      return false;
    }
  },
};
