import { hasDisk } from "../runtime/node.js";
import type { Box } from "../support/box.js";
import type { EntryLoader } from "./entry-loader.js";
import { isCommonJs, isNoScript } from "./format.js";
import { urlOf } from "./loaders.js";
import { fetchLazily, pickFromCommonJs } from "./pick.js";

/** Loads the module at a `file:` URL, and gives its exports or a promise of them. `undefined` leaves it to Longshore. */
export type ImportModule = (url: string) => unknown;

/** The same loader, but with the host's own function for its file, if it has one. */
export function throughHost(
  loader: EntryLoader,
  attr: string | undefined,
  importModule: ImportModule,
): EntryLoader {
  const { file: resolve } = loader;
  if (!hasDisk || !resolve) return loader;
  const fetchOr = (otherwise: EntryLoader["fetch"]) => (): Box | Promise<Box> => {
    const file = resolve({ orSource: true });
    const loaded = isNoScript(file) ? undefined : importModule(urlOf(file));
    if (loaded === undefined) return otherwise();
    const pick = isCommonJs(file)
      ? (exports: unknown): Box => pickFromCommonJs(exports, attr)
      : undefined;
    return fetchLazily(() => loaded, attr, pick);
  };
  return { ...loader, fetch: fetchOr(loader.fetch), fetchSync: fetchOr(loader.fetchSync!) };
}
