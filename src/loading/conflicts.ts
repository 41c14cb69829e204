import { describeClash, multipleMatches } from "../discovery/explain.js";
import { describePackage } from "../entry-point.js";
import { UsageError } from "../errors.js";
import type { Logger } from "../support/log.js";
import { quote, showValue } from "../support/text.js";
import { groupBy } from "../support/values.js";
import type { AnyExtension, Extension } from "./extension.js";

/** Picks one of several extensions that have one name, or throws. It runs while the manager loads. */
export type ConflictResolver<T = unknown, Invoked extends boolean = true> = (
  namespace: string,
  name: string,
  extensions: readonly [Extension<T, Invoked>, ...Extension<T, Invoked>[]],
  logger: Logger,
) => Extension<T, Invoked>;

/** The default {@link ConflictResolver}: it takes the last, and warns. */
export function lastWins<E extends Extension<unknown, boolean>>(
  namespace: string,
  name: string,
  extensions: readonly E[],
  logger?: Logger,
): E {
  const last = extensions.at(-1)!;
  logger?.warn(
    `${describeClash(
      namespace,
      name,
      extensions.map(({ entryPoint }) => entryPoint),
    )} ` +
      `The name stands for the one from ${describePackage(last.entryPoint.package)}. Pass a \`conflictResolver\` to choose.`,
  );
  return last;
}

/** A {@link ConflictResolver} that throws a {@link MultipleMatchesError}. */
export function errorOnConflict(
  namespace: string,
  name: string,
  extensions: readonly Extension<unknown, boolean>[],
): never {
  throw multipleMatches(
    namespace,
    name,
    extensions.map(({ entryPoint }) => entryPoint),
  );
}

/**
 * A {@link ConflictResolver} that lets an installed package replace one of the host's own plugins.
 * It throws a {@link MultipleMatchesError} unless exactly one comes from outside.
 */
export function preferExternal<E extends Extension<unknown, boolean>>(
  namespace: string,
  name: string,
  extensions: readonly E[],
): E {
  const external = extensions.filter(({ entryPoint }) => entryPoint.via.length > 0);
  if (external.length === 1) return external[0]!;
  return errorOnConflict(namespace, name, external.length > 0 ? external : extensions);
}

/** The one extension that each name stands for. */
export function resolveNames(
  namespace: string,
  extensions: readonly AnyExtension[],
  resolver: ConflictResolver<unknown, boolean>,
  logger: Logger,
): Map<string, AnyExtension> {
  const byName = new Map<string, AnyExtension>();
  for (const [name, [first, ...others]] of groupBy(extensions, (extension) => extension.name)) {
    const winner =
      others.length === 0 ? first! : resolver(namespace, name, [first!, ...others], logger);
    if (winner !== first && !others.includes(winner)) {
      throw new UsageError(
        `The \`conflictResolver\` must return one of the extensions named ${quote(name)}, but it returned ${showValue(winner)}.`,
      );
    }
    byName.set(name, winner);
  }
  return byName;
}
