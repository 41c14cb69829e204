import type { EntryPoint } from "../entry-point.js";
import type { Box } from "../support/box.js";
import { importBegins, importEnds, muteDuplicateOf } from "./duplicate-rejection.js";
import { loadError } from "./failure.js";
import { checkRequirements, type Environment } from "./requirements.js";
import { noteImport, type Code } from "./revisions.js";

/** How to reach the plugin behind an entry point. Sources differ only in these. */
export interface EntryLoader {
  readonly fetch: () => Box | Promise<Box>;
  readonly environment?: Environment | undefined;
  /** For a module, which Node keeps for good. */
  readonly code?: Code;
  /** For plugins that are not code: something that changes when they do. */
  readonly data?: unknown;
  /** Resolves a package's target. */
  readonly file?: () => string;
}

/** Checks an entry's requirements, and imports it. Policy and platform are the caller's to check. */
export async function fetchExport(entry: EntryPoint, loader: EntryLoader): Promise<Box> {
  checkRequirements(entry, loader.environment);
  if (loader.code) noteImport(loader.code);
  importBegins();
  try {
    return await loader.fetch();
  } catch (error) {
    muteDuplicateOf(error);
    throw loadError(entry, "imported", error);
  } finally {
    importEnds();
  }
}
