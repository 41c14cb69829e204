import path from "node:path";
import { UsageError } from "../../errors.js";
import { quote } from "../../support/text.js";
import type { Command } from "../command.js";
import { findContract } from "../create/contract.js";
import { manifestFor, packageNameFor } from "../create/manifest.js";
import { writeAll } from "../create/save.js";
import { filesFor } from "../create/templates.js";
import { openProject } from "../project.js";

/** A manifest may use any text as a name. These also suit a file, a class and a line of a shell. */
const NAME = /^[A-Za-z\d][\w.-]{0,99}$/;

export const create: Command = {
  args: ["<namespace>", "<name>"],
  summary: "Write a new plugin's package, in the folder that --out names.",
  flags: ["out", "js", "root", "scan", "timeout"],
  async run(invocation) {
    const { flags, out } = invocation;
    const [namespace, name] = invocation.args as [string, string];
    const given = flags.out?.at(-1);
    if (!given) throw new UsageError("`create` needs --out <folder>.");
    if (!NAME.test(name))
      throw new UsageError(
        `${quote(name)} cannot name a new plugin. Start with a letter or a digit, and use at most 100 letters, digits, "-", "_" and ".".`,
      );
    const dir = path.resolve(given);
    const project = openProject(flags);
    const contract = await findContract(namespace, project, invocation);
    const packageName = packageNameFor(dir, contract);
    const plugin = { name, packageName, contract, isTypeScript: !flags.js };
    const files = { "package.json": manifestFor(plugin, dir, project), ...filesFor(plugin) };
    writeAll(dir, files);
    out.line(`Wrote ${Object.keys(files).join(", ")} in ${given}.`);
    out.line("In that folder, run `npm install` and `npm test`.");
    return true;
  },
};
