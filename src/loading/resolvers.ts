import { describeClash, multipleMatches } from "../discovery/explain.js";
import { describePackage } from "../entry-point.js";
import type { Logger } from "../support/log.js";
import { entryPointsOf, type Extension } from "./extension.js";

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
  const entryPoints = entryPointsOf(extensions);
  const advice = entryPoints.some(({ priority }) => priority !== last.entryPoint.priority)
    ? "Their priorities differ: pass `conflictResolver: highestPriority` to use those."
    : "Pass a `conflictResolver` to choose.";
  logger?.warn(
    `${describeClash(namespace, name, entryPoints)} The name stands for the one from ${describePackage(last.entryPoint.package)}. ${advice}`,
  );
  return last;
}

/** A {@link ConflictResolver} that takes the highest `priority`, and among equals the last. */
export function highestPriority<E extends Extension<unknown, boolean>>(
  _namespace: string,
  _name: string,
  extensions: readonly E[],
): E {
  return extensions.reduce((best, next) =>
    next.entryPoint.priority >= best.entryPoint.priority ? next : best,
  );
}

/** A {@link ConflictResolver} that throws a {@link MultipleMatchesError}. */
export function errorOnConflict(
  namespace: string,
  name: string,
  extensions: readonly Extension<unknown, boolean>[],
): never {
  throw multipleMatches(namespace, name, entryPointsOf(extensions));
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
