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
  /** For a plugin that is no module: the plugin itself, or something that changes when it does. */
  readonly data?: unknown;
  /** For a plugin behind a function of the host's: that function. What it gives cannot be seen. */
  readonly opaque?: unknown;
  /** For an installed package's entry: the folders of the host's own packages. */
  readonly roots?: readonly string[];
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
