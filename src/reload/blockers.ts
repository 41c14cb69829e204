import { disposerOf, hasInit } from "../loading/instances.js";
import {
  instancesOf,
  isRunning,
  type Plugin,
  type Running,
  type Stopped,
} from "../loading/plugin.js";
import type { Settings } from "../loading/settings.js";
import type { Outcome } from "../loading/snapshot.js";
import { IN_USE, UNREACHABLE } from "../modules/failure.js";
import { isSameContent } from "../support/content.js";
import { hasCode } from "../support/thrown.js";
import { isClass, isObjectLike } from "../support/values.js";
import type { Attempt, Change } from "./change.js";

// A start can fail because another instance holds something exclusive, such as a port or a lock.
// Nothing says which instance, so these functions decide which ones a reload may withdraw.

/** Whether a withdrawal might cure a failure. It cannot cure an import, a configuration or a server that is down. */
export function mayBeBlocked({ error, failedIn }: Stopped): boolean {
  return failedIn !== undefined && !hasCode(error, UNREACHABLE);
}

/** The first plugin that has failed for good, where one failure is to reject the reload and leave the old set as it is. */
export function firstToReject(changes: readonly Change[]): Stopped | undefined {
  for (const {
    plugin,
    attempts: [wanted],
  } of changes) {
    const failure = plugin.state === "failed" ? plugin : wanted?.failure;
    if (failure?.state !== "failed") continue;
    if (!wanted?.isBlocked || !(wanted.claim ?? hasCode(failure.error, IN_USE))) return failure;
  }
  return undefined;
}

/**
 * Whether a plugin whose new start has failed keeps its old instance, although the reload stops other
 * plugins to try again.
 */
export function keepsOldInstance({ attempts: [wanted], last }: Change): boolean {
  const { failure, given, claim } = wanted!;
  if (!last || claim) return false;
  if (last.entry.loader.isGoneFromDisk?.()) return !hasCode(failure!.error, IN_USE);
  // An earlier reload has tried the same without the old instance, and had the same failure.
  const [before, now] = [last.refused?.given, given?.value];
  const isSameConfig = before && now ? isSameContent(before, now) : before === now;
  return isSameConfig && last.error?.message === failure!.error.message;
}

/** The old instances that a reload does not dispose before its end, because it could not start them again. */
export function sparedIn(
  old: Outcome,
  outcome: Outcome,
  changes: readonly Change[],
  settings: Settings,
): unknown[] {
  const attempts = changes.flatMap((change) => change.attempts);
  const needsRoom = attempts.some(
    ({ isBlocked, failure }) => isBlocked && hasCode(failure!.error, IN_USE),
  );
  // A factory may return the same object at each call, and that could not start again. So the old instance
  // of a factory is stopped only if its own new start was blocked.
  const waiting = new Set(
    changes
      .filter(
        ({ attempts }, index) =>
          outcome.plugins[index]!.state === "failed" && !attempts[0]?.isBlocked,
      )
      .map(({ last }) => last?.inputs),
  );
  const isSpared = ({ entry, inputs, extension: { obj, plugin } }: Running): boolean => {
    if (entry.loader.launch) return !needsRoom && entry.loader.isGoneFromDisk?.() === true;
    return !hasInit(obj, settings) && (obj === plugin || (!isClass(plugin) && waiting.has(inputs)));
  };
  return instancesOf(old.plugins.filter(isRunning).filter(isSpared));
}

/**
 * Classes check their options in the constructor. If one throws there, and its configuration is all
 * that has changed, that is a bad configuration. The old instance is then left as it is.
 */
export function refusesItsConfig(blocked: readonly Change[], leaving: readonly Running[]): boolean {
  if (blocked.length > 1) return false;
  const {
    attempts: [wanted],
    last,
  } = blocked[0]!;
  const { imported, failure } = wanted!;
  if (!last || imported !== last.inputs.imported || !isClass(imported.plugin.value)) return false;
  if (failure?.failedIn !== "construction" || hasCode(failure.error, IN_USE)) return false;
  return withDependants(leaving, [last.extension.obj]).size === leaving.length;
}

/**
 * The plugins that may have overtaken one that was held up, and taken what it needs. In a fresh load it
 * would have come first. The sign is that it now fails for another reason than before the withdrawal.
 */
export function startedAfter(attempts: readonly Attempt[], { started }: Outcome): Running[] {
  const overtaken = new Set<Plugin | undefined>(
    attempts
      .filter(({ failure, earlierMessage }) => failure!.error.message !== earlierMessage)
      .map(({ failure }) => failure),
  );
  const first = started.findIndex((plugin) => overtaken.has(plugin));
  return first === -1 ? [] : started.slice(first).filter(isRunning).filter(mayHoldSomething);
}

/** To withdraw an instance that has no way to be disposed would free nothing. */
export function mayHoldSomething({ extension }: Running): boolean {
  return disposerOf(extension.obj) !== undefined;
}

/** The plugins that have one of these instances, and all that need them. They must be in start order. */
export function withDependants(
  plugins: readonly Running[],
  objects: readonly unknown[],
): Set<Plugin> {
  const stopped = new Set(objects);
  const found = new Set<Plugin>();
  for (const plugin of plugins) {
    const { obj } = plugin.extension;
    if (![obj, ...Object.values(plugin.inputs.needs)].some((used) => stopped.has(used))) continue;
    found.add(plugin);
    if (isObjectLike(obj)) stopped.add(obj);
  }
  return found;
}
