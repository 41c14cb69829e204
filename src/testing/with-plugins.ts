import { toEntry } from "../discovery/create.js";
import { OVERRIDE, type OverrideSlot } from "../discovery/discover.js";
import { createSource, type Source } from "../discovery/source.js";
import { discoverInList, StaticSource, type StaticPlugins } from "../discovery/sources/static.js";
import type { EntryPoint, Problem } from "../entry-point.js";
import { UsageError } from "../errors.js";
import { TESTING, type Extension } from "../loading/extension.js";
import { AsyncLocalStorage, hasDisk } from "../runtime/node.js";
import { expectFunction, expectOption } from "../support/options.js";
import { isList, isRecord } from "../support/values.js";

/**
 * What discovery is to find: plugins by namespace and name, a source, or a list of fake extensions,
 * entry points and problems.
 */
export type Fakes =
  StaticPlugins | Source | readonly (Extension<unknown, boolean> | EntryPoint | Problem)[];

/**
 * Runs `fn` with discovery replaced: whatever it loads finds these fakes, and nothing that is
 * installed, neither plugins nor problems. Contracts and policy still apply. The replacement follows
 * `fn` through its awaits and reaches no other code, so concurrent tests do not meet.
 *
 * @example
 * ```ts
 * await withPlugins({ "metering.storage": { memory: MemoryStorage } }, () => startAgent());
 * ```
 */
export function withPlugins<R>(fakes: Fakes, fn: () => R): R {
  if (!hasDisk)
    throw new UsageError("`withPlugins` needs Node. Here, pass the fakes in `sources`.");
  expectFunction("fn", fn);
  const source = toSource(fakes);
  const storage = ((globalThis as OverrideSlot)[OVERRIDE] ??= new AsyncLocalStorage<Source>());
  return (storage as AsyncLocalStorage<Source>).run(source, fn);
}

function toSource(fakes: Fakes): Source {
  if (!isList(fakes)) {
    return typeof fakes?.find === "function"
      ? (fakes as Source)
      : new StaticSource(fakes as StaticPlugins);
  }
  expectOption(
    fakes.every(isRecord),
    "fakes",
    "a list of extensions, entry points and problems",
    fakes,
  );
  const problems = fakes.filter((fake) => "error" in fake);
  const entries = fakes.flatMap((fake) =>
    "error" in fake ? [] : toEntry("entryPoint" in fake ? fake.entryPoint : fake),
  );
  return createSource((namespace) => {
    const placed = entries.map((entry) =>
      entry.namespace === TESTING && namespace ? entry.with({ namespace }) : entry,
    );
    return {
      ...discoverInList(placed, namespace, "Searched the fakes given to withPlugins."),
      problems: problems.filter(
        ({ entryPoint }) =>
          !entryPoint || entryPoint.namespace === (namespace ?? entryPoint.namespace),
      ),
    };
  });
}
