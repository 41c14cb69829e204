import type { Entry } from "../discovery/entry.js";
import type { PluginConfig } from "../loading/config.js";
import {
  isRunning,
  isStopped,
  type Imported,
  type Needed,
  type Plugin,
  type Running,
  type Standby,
  type Stopped,
  type Waiting,
} from "../loading/plugin.js";
import type { Box } from "../support/box.js";
import type { Content } from "../support/content.js";
import type { Pair } from "./pair.js";

/** One set of inputs for a plugin, and how they have fared so far in a reload. */
export interface Attempt {
  readonly entry: Entry;
  readonly imported: Imported;
  /** The host's value and the checked one. Each is made once, however often the start is tried. */
  given?: Box<Content | undefined>;
  config?: Box<PluginConfig | undefined>;
  failure?: Stopped | undefined;
  /** Whether it has failed in a way that another plugin may have caused, and may be tried again. */
  isBlocked?: boolean;
  /** Why it failed the time before. */
  earlierMessage?: string;
  /** A shared object that runs with other inputs, and must stop before this can start. */
  claim?: object | undefined;
  /** The needs that it had at its last claim. */
  claimedWith?: Needed;
}

/** What a reload is to do for one entry. */
export interface Change {
  /** What takes the turn. */
  readonly plugin: Waiting | Stopped;
  /** The new inputs and then, if there are any, the last good ones. */
  readonly attempts: readonly Attempt[];
  /** The plugin that runs with the last good inputs. */
  readonly last?: Running | undefined;
}

export function changeOf({ plugin, last }: Pair): Change {
  if (!last) return { plugin, attempts: isStopped(plugin) ? [] : [attemptOf(plugin)] };
  const { id, via, name } = plugin.entry;
  const fallback = repeatOf({ ...last, entry: last.entry.with({ id, via, name }) });
  if (!isStopped(plugin)) return { plugin, attempts: [attemptOf(plugin), fallback], last };
  return {
    plugin: waitingOf(fallback),
    attempts: [{ ...attemptOf(waitingOf(fallback)), failure: plugin }, fallback],
    last,
  };
}

/** The change that brings a plugin back to what it was. */
export function returnTo(plugin: Plugin): Change {
  if (!("inputs" in plugin)) return { plugin, attempts: [] };
  const attempt = repeatOf(plugin);
  const { entry } = plugin;
  const error = isRunning(plugin) ? plugin.error : undefined;
  const refused: Attempt[] = error
    ? [{ ...attempt, failure: { state: "failed", entry, error } }]
    : [];
  return { plugin: waitingOf(attempt), attempts: [...refused, attempt] };
}

/** Lets an attempt that was blocked be tried again, or else makes its failure final. */
export function unblock(attempt: Attempt, tryAgain: boolean): void {
  if (attempt.isBlocked && tryAgain) {
    attempt.earlierMessage = attempt.failure!.error.message;
    attempt.failure = undefined;
  }
  attempt.isBlocked = false;
  attempt.claim = undefined;
}

function attemptOf({ entry, imported }: Waiting): Attempt {
  return { entry, imported };
}

function repeatOf({ entry, inputs: { imported, config } }: Running | Standby): Attempt {
  return { entry, imported, given: { value: config?.given }, config: { value: config } };
}

function waitingOf({ entry, imported }: Attempt): Waiting {
  return { state: "waiting", entry, imported };
}
