import type { ContractSpec } from "../contract/contract.js";
import type { Entry } from "../discovery/entry.js";
import type { Box } from "../support/box.js";
import type { Limit } from "../support/time.js";
import { asFailure } from "./plugin.js";
import type { Settings } from "./settings.js";
import { wait, type Steps } from "./steps.js";

/** All that another process needs to start a plugin as this one would. */
export interface LaunchRequest {
  readonly entry: Entry;
  readonly settings: Settings;
  readonly contracts: readonly ContractSpec[];
  /** The host's value, which no schema has seen. */
  readonly config: Box | undefined;
  /** To be called when the plugin has been imported and configured, and is about to be constructed. */
  readonly onStart: () => void;
}

/** Starts a plugin elsewhere, and gives the object that stands for it. If the signal aborts, nothing may live on. */
export type Launcher = (
  request: LaunchRequest & { readonly signal: AbortSignal },
) => Promise<object>;

/** Starts an isolated plugin. Its own process does every step from the import to `init`. */
export function* launch(request: LaunchRequest, limit: Limit): Steps<object> {
  const { entry } = request;
  const controller = new AbortController();
  try {
    const launcher = entry.loader.launch as Launcher;
    return yield* wait(launcher({ ...request, signal: controller.signal }), { limit });
  } catch (error) {
    controller.abort(error);
    throw asFailure(entry, error, "started");
  }
}
