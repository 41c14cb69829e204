// Built as CommonJS: see semver.ts.
import type * as BullMq from "bullmq";

/** The library, or what kept it from loading. A bundler lets a `require` in a `try` be absent. */
export function bullmq(): { library: typeof BullMq } | { error: unknown } {
  try {
    return { library: require("bullmq") as typeof BullMq };
  } catch (error) {
    return { error };
  }
}
