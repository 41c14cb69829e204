// Built as CommonJS: see semver.ts.
export function tokensOf(source: string): Iterable<{ type: string; value: string }> {
  return (require("js-tokens") as typeof import("js-tokens"))(source);
}
