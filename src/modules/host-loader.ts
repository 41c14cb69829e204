import { hasDisk } from "../runtime/node.js";
import type { Box } from "../support/box.js";
import type { EntryLoader } from "./entry-loader.js";
import { isNoScript } from "./format.js";
import { byRequire, urlOf } from "./loaders.js";
import { fetchLazily } from "./pick.js";

/** Loads the module at a `file:` URL, and gives its exports or a promise of them. */
export type ImportModule = (url: string) => unknown;

/** The same loader, but with the host's own function for its file, if it has one. */
export function throughHost(
  loader: EntryLoader,
  attr: string | undefined,
  importModule: ImportModule,
): EntryLoader {
  const { file: resolve } = loader;
  if (!hasDisk || !resolve) return loader;
  const fetch = (): Box | Promise<Box> => {
    const file = resolve({ orSource: true });
    return isNoScript(file)
      ? byRequire(file, attr)
      : fetchLazily(() => importModule(urlOf(file)), attr);
  };
  return { ...loader, fetch, fetchSync: undefined };
}
