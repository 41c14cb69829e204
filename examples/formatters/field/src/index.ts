import { Formatter } from "formatters-core";

const INDENT = "    ";

export class FieldList extends Formatter {
  format(data: Record<string, unknown>): string {
    return Object.keys(data)
      .toSorted()
      .map((name) => `${wrap(`: ${name} : ${String(data[name])}`, this.maxWidth)}\n`)
      .join("");
  }
}

/** Wraps at spaces, with a hanging indent. A word that fits on no line is broken. */
function wrap(text: string, width: number): string {
  const room = Math.max(1, width - INDENT.length);
  const lines: string[] = [];
  for (const word of text.trim().split(/\s+/)) {
    const last = lines.at(-1);
    if (last === undefined) lines.push(word);
    else if (last.length + 1 + word.length <= width) lines[lines.length - 1] = `${last} ${word}`;
    else
      for (let at = 0; at < word.length; at += room) lines.push(INDENT + word.slice(at, at + room));
  }
  return lines.join("\n");
}
