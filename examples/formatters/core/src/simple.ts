import { Formatter } from "./index.js";

export class Simple extends Formatter {
  format(data: Record<string, unknown>): string {
    return Object.keys(data)
      .toSorted()
      .map((name) => `${name} = ${String(data[name])}\n`)
      .join("");
  }
}
