import type { EntryPoint } from "../entry-point.js";
import type { Box } from "../support/box.js";
import { isPromise } from "../support/values.js";
import { muteDuplicateOf } from "./duplicate-rejection.js";
import { inLine } from "./line.js";
import { fetchLazily } from "./pick.js";
import { checkRequirements, withPeerAdvice, type Environment } from "./requirements.js";
import type { ResolveOptions } from "./resolve.js";
import { importError } from "./restart.js";
import { noteRevision, type Code } from "./revisions.js";

/** How to reach the plugin behind an entry point. Sources differ only in these. */
export interface EntryLoader {
  readonly fetch: () => Box | Promise<Box>;
  /** For a module: the same by `require`, for a load that cannot wait. */
  readonly fetchSync?: () => Box | Promise<Box>;
  readonly environment?: Environment | undefined;
  /**
   * For a module: where it is, and which revision. Node never unloads a module, so a new revision needs a
   * restart.
   */
  readonly code?: Code;
  /** For a plugin that is no module: the plugin itself, or something that changes when it does. */
  readonly data?: unknown;
  /**
   * For a plugin that a function of the host's gives: that function. A reload compares it, since it cannot
   * see the plugin.
   */
  readonly opaque?: unknown;
  /** For an installed package's entry: the folders of the host's own packages. */
  readonly roots?: readonly string[];
  /** For a module: resolves its file. */
  readonly file?: (options?: ResolveOptions) => string;
  /** For a package's module: the target's module, as that package sees it. */
  readonly module?: string;
  /** For a plugin that runs in another process: the `Launcher` of `loading/launch.ts`. It is never fetched. */
  readonly launch?: (request: never) => Promise<object>;
  /** For a plugin that runs in another process: whether its code has changed on disk since it was found. */
  readonly isGoneFromDisk?: () => boolean;
  /** Whether its package was copied into a folder, and not installed. */
  readonly isDropIn?: boolean;
}

/** The parts of a loader whose import the host wrote, or a bundler rewrote. */
export function lazyLoader(
  importModule: () => unknown,
  attr: string | undefined,
  pick?: (namespace: unknown) => Box,
): Pick<EntryLoader, "fetch" | "fetchSync" | "opaque"> {
  const fetchSync = (): Box | Promise<Box> => fetchLazily(importModule, attr, pick);
  return { fetch: () => inLine(fetchSync), fetchSync, opaque: importModule };
}

/** Checks an entry's requirements, and imports it. Policy and platform are the caller's to check. */
export function fetchExport(
  entry: EntryPoint,
  loader: EntryLoader,
  fetch: (loader: EntryLoader) => Box | Promise<Box> = () => loader.fetch(),
): Box | Promise<Box> {
  checkRequirements(entry, loader.environment);
  if (loader.code) noteRevision(loader.code);
  const fail = (error: unknown): never => {
    muteDuplicateOf(error);
    throw importError(entry, loader, error, (fix) => withPeerAdvice(loader.environment, fix));
  };
  try {
    const fetched = fetch(loader);
    return isPromise(fetched) ? fetched.catch(fail) : fetched;
  } catch (error) {
    return fail(error);
  }
}
