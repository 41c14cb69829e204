// Built as CommonJS: see semver.ts.
export function installReflectMetadata(): void {
  require("reflect-metadata");
}
