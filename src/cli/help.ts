import { FLAGS, type Command } from "./command.js";
import type { Output } from "./output.js";

export function printOverview(commands: ReadonlyMap<string, Command>, out: Output): void {
  out.text("Usage: longshore <command> [options]\n");
  out.table([...commands].map(([name, { args, summary }]) => [[name, ...args].join(" "), summary]));
  out.text(
    "\nEvery command has --help. The exit code is 0 for success, 1 for faults and 2 for wrong usage.",
  );
}

export function printHelp(name: string, { args, summary, flags }: Command, out: Output): void {
  out.text(`Usage: longshore ${[name, ...args].join(" ")} [options]\n\n${summary}\n`);
  out.table(
    [...flags, "help" as const].map((flag) => {
      const [value, text] = FLAGS[flag];
      return [value ? `--${flag} <${value}>` : `--${flag}`, text];
    }),
  );
}
