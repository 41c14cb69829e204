import { printable } from "../support/text.js";

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 };

export type Style = keyof typeof STYLES;

/** Text, with or without a style. */
export type Span = string | readonly [style: Style, text: string];

/** All that the command prints goes through here, so no text can carry a terminal escape. */
export class Output {
  readonly #stdout: (text: string) => unknown;
  readonly #stderr: (text: string) => unknown;
  readonly #colour: boolean;

  constructor(
    stdout: (text: string) => unknown,
    stderr: (text: string) => unknown,
    colour: boolean,
  ) {
    this.#stdout = stdout;
    this.#stderr = stderr;
    this.#colour = colour;
  }

  line(...spans: Span[]): void {
    const render = (span: Span): string => {
      if (typeof span === "string") return printable(span);
      return this.#colour
        ? `\x1b[${STYLES[span[0]]}m${printable(span[1])}\x1b[0m`
        : printable(span[1]);
    };
    this.#stdout(`${spans.map(render).join("").trimEnd()}\n`);
  }

  /** Several lines of Longshore's own making. */
  text(text: string): void {
    for (const line of text.split("\n")) this.line(line);
  }

  error(text: string): void {
    this.#stderr(`${text.split("\n").map(printable).join("\n")}\n`);
  }

  /** What `printable` escapes can only be inside strings, where its escapes are valid JSON. */
  json(value: unknown): void {
    this.text(JSON.stringify(value, undefined, 2));
  }

  table(rows: readonly (readonly string[])[]): void {
    const widths: number[] = [];
    const cells = rows.map((row) => row.map(printable));
    for (const row of cells)
      row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
    for (const row of cells)
      this.line(...row.map((cell, column) => `  ${cell.padEnd(widths[column]!)}`));
  }
}
