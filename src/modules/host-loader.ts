import { hasDisk } from "../runtime/node.js";
import type { Box } from "../support/box.js";
import { isPromise } from "../support/values.js";
import type { EntryLoader } from "./entry-loader.js";
import { isCommonJs, isNoScript } from "./format.js";
import { inLine } from "./line.js";
import { urlOf } from "./loaders.js";
import { fetchLazily, fromFile, pickExport, pickFromCommonJs } from "./pick.js";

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
  const byHost = (): Box | Promise<Box> | undefined => {
    const file = resolve({ orSource: true });
    const loaded = isNoScript(file) ? undefined : importModule(urlOf(file));
    if (loaded === undefined) return undefined;
    const pick = (exports: unknown): Box =>
      fromFile(
        isCommonJs(file) ? pickFromCommonJs(exports, attr) : pickExport(exports, true, attr),
        file,
      );
    return fetchLazily(() => loaded, attr, pick);
  };
  const orOurs = (box: Box | undefined): Box | Promise<Box> => box ?? loader.fetch();
  return {
    ...loader,
    fetch() {
      const fetched = inLine<Box | undefined>(byHost);
      return isPromise(fetched) ? fetched.then(orOurs) : orOurs(fetched);
    },
    fetchSync: () => byHost() ?? loader.fetchSync!(),
  };
}
