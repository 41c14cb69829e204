import type { EntryPoint, PackageInfo } from "../entry-point.js";
import { UsageError } from "../errors.js";
import { DETAIL_NAMES, parseDetails, type EntryDetails } from "../manifest/entry.js";
import { Fault } from "../manifest/fault.js";
import { parseTarget } from "../manifest/target.js";
import type { EntryLoader } from "../modules/entry-loader.js";
import { hasDisk } from "../runtime/node.js";
import type { Box } from "../support/box.js";
import { contentOf } from "../support/content.js";
import { noDisk } from "../support/disk.js";
import { STDERR } from "../support/log.js";
import { expectName, expectOption } from "../support/options.js";
import { currentDir } from "../support/paths.js";
import { quote } from "../support/text.js";
import { warnOfUnknown } from "../support/unknown-options.js";
import { isPromise, isRecord } from "../support/values.js";
import { Entry } from "./entry.js";
import { findDependency } from "../modules/locate.js";

/** The package name of an entry that the host made in code. No real package can have it. */
export const HOST = "the host";

/** What {@link createEntryPoint} needs. Give exactly one of `load` and `value`. */
export interface EntryPointInit extends Partial<EntryDetails> {
  /** The namespace that the entry is in. */
  readonly namespace: string;
  /** The name that hosts ask for. */
  readonly name: string;
  /**
   * Gives the plugin itself, or a promise of it. It is called only when the plugin is loaded.
   * A reload that finds a new function here calls it, to see whether the plugin has changed.
   */
  readonly load?: () => unknown;
  /** The plugin, where it is at hand already. */
  readonly value?: unknown;
  /**
   * Where it comes from. `requires` is resolved from `dir`, or else from the working directory.
   *
   * By default its name is `"the host"`, and its version is `"0.0.0"`.
   */
  readonly package?: Partial<PackageInfo>;
  /** The packages that brought it. By default none, which makes it one of the host's own. */
  readonly via?: readonly string[];
}

/** The last five let a source spread an entry point that it has found. */
const INIT_NAMES = {
  ...DETAIL_NAMES,
  namespace: true,
  name: true,
  load: true,
  value: true,
  package: true,
  via: true,
  id: true,
  target: true,
  module: true,
  attr: true,
  extras: true,
} as const;

/**
 * Makes an entry point for a {@link Source} of your own.
 *
 * To copy an entry point, spread it and add `load`: `{ ...entry, load: () => entry.load() }`. Its `id`,
 * `target`, `module`, `attr` and `extras` are then ignored.
 *
 * @example
 * ```ts
 * createEntryPoint({ namespace: "app.greeters", name: "hello", load: () => new Greeter() });
 * ```
 */
export function createEntryPoint(init: EntryPointInit): EntryPoint {
  expectOption(isRecord(init), "init", "an object", init);
  warnOfUnknown("createEntryPoint", init, INIT_NAMES);
  const { load, value, via = [], package: from } = init;
  expectOption(Symbol.iterator in Object(via), "via", "a list of names of packages", via);
  if (typeof via === "string" || (from && !isRecord(from)))
    STDERR.warnOnce(
      'createEntryPoint takes `via` as ["a", "b"], and `package` as { name: "a" }. Correct the one that is not.',
    );
  const valid =
    load === undefined ? value !== undefined : typeof load === "function" && value === undefined;
  expectOption(valid, "init", "an object with either a `load` function or a `value`", init);
  const fetch = (): Box | Promise<Box> => {
    const plugin = load ? load.call(init) : value;
    return load && isPromise(plugin)
      ? plugin.then((loaded) => ({ value: loaded }))
      : { value: plugin };
  };
  return createEntry(init, { fetch, data: value, opaque: load });
}

export function createEntry(init: EntryPointInit, loader: EntryLoader, target?: string): Entry {
  const { namespace, name, via = [] } = init;
  expectName("namespace", namespace);
  expectName("name", name);
  const { name: from = HOST, version = "0.0.0", dir = "" } = init.package ?? {};
  const installed = (wanted: string) => {
    if (!hasDisk) throw noDisk("Checking `requires`");
    return findDependency(dir || currentDir(), wanted)?.json;
  };
  try {
    return new Entry({
      namespace,
      name,
      target: target === undefined ? undefined : parseTarget(target),
      details: parseDetails(init),
      package: Object.freeze({ name: from, version, dir }),
      via: [...via],
      loader: { environment: { manifest: {}, installed }, ...loader },
    });
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    throw new UsageError(
      `The entry ${quote(name)} has a bad \`${error.key ?? "target"}\`: ${error.message}.`,
    );
  }
}

/** Accepts an entry point from another copy of Longshore, or one made by hand. */
export function toEntry(entryPoint: EntryPoint): Entry {
  if (entryPoint instanceof Entry) return entryPoint;
  const valid = isRecord(entryPoint) && typeof entryPoint.load === "function";
  expectOption(valid, "entryPoint", "made by createEntryPoint", entryPoint);
  const { loader, fields } = entryPoint as Partial<Entry>;
  const fetch = async (): Promise<Box> => ({ value: await entryPoint.load() });
  // The target of a listed file need not be one that a manifest could have.
  const entry = createEntry(
    entryPoint,
    loader ?? { fetch, opaque: entryPoint },
    fields?.item ? undefined : entryPoint.target,
  );
  if (!fields?.item) return entry;
  // Another release may note content in another form.
  const item = { ...fields.item, content: contentOf(fields.item.config) };
  return entry.with({ target: fields.target, item });
}
