import type { EntryPoint } from "../entry-point.js";
import type { Invocation } from "./command.js";
import type { Style } from "./output.js";

export type Level = "error" | "warning" | "note";

/** One thing that `doctor` or `check` has to say. */
export interface Finding {
  readonly level: Level;
  /** A word that scripts can rely on. */
  readonly kind: string;
  /** The cause and the fix. */
  readonly message: string;
  /** The entry point, where it is about one. */
  readonly id?: string | undefined;
}

export function finding(level: Level, kind: string, message: string, about?: EntryPoint): Finding {
  return { level, kind, message, id: about?.id };
}

const STYLE: Record<Level, Style> = { error: "red", warning: "yellow", note: "dim" };

export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}

/** Prints findings, errors first, and returns whether all is well. */
export function report(
  findings: readonly Finding[],
  checked: number,
  { flags, out }: Invocation,
): boolean {
  const at = (level: Level): Finding[] => findings.filter((found) => found.level === level);
  const [errors, warnings] = [at("error"), at("warning")];
  const sorted = [...errors, ...warnings, ...at("note")];
  // On a busy machine any plugin can be slow, so that never fails a run.
  const ok = errors.length === 0 && !(flags.strict && warnings.some(({ kind }) => kind !== "slow"));
  if (flags.json) {
    out.json({ ok, checked, findings: sorted });
    return ok;
  }
  for (const { level, kind, message } of sorted) {
    out.line([STYLE[level], level], " ", ["dim", `(${kind})`]);
    for (const line of message.split("\n")) out.line(`  ${line}`);
  }
  if (sorted.length > 0) out.line();
  const tally = `${count(errors.length, "error")}, ${count(warnings.length, "warning")}`;
  out.line(`Checked ${count(checked, "entry point")}: `, [ok ? "green" : "red", tally], ".");
  return ok;
}
