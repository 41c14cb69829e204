import { printable } from "../../support/text.js";
import { isList, isRecord } from "../../support/values.js";

/** The one kind of value that is written as it is. */
export class CodeText {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** JSON, but for code. Every string is escaped, so text from a manifest cannot become code. */
export function literal(value: unknown, indent = ""): string {
  if (value instanceof CodeText) return value.text;
  if (!isList(value) && !isRecord(value))
    return printable(JSON.stringify(value)).replaceAll("<", "\\u003c");
  const inner = `${indent}  `;
  const members = isList(value)
    ? value.map((item) => literal(item, inner))
    : Object.entries(value)
        .filter(([, item]) => item !== undefined)
        // A plain `"__proto__":` would set the prototype.
        .map(
          ([key, item]) =>
            `${key === "__proto__" ? '["__proto__"]' : literal(key, inner)}: ${literal(item, inner)}`,
        );
  const [open, close] = isList(value) ? ["[", "]"] : ["{", "}"];
  return members.length === 0
    ? open + close
    : `${open}\n${members.map((member) => `${inner}${member},\n`).join("")}${indent}${close}`;
}
