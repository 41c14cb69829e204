import { contract } from "longshore";

@contract({ namespace: "example.formatters", version: "1.0.0", methods: ["format"], optional: [] })
export abstract class Formatter {
  constructor(protected readonly maxWidth: number = 60) {}

  /** Returns text that ends in a newline. */
  abstract format(data: Record<string, unknown>): string;
}
