// What the host and a child say to each other.
import type { ContractSpec } from "../contract/contract.js";
import type { Enforcement } from "../contract/enforce.js";
import type { EntryFields } from "../discovery/entry.js";
import type { LoadKind } from "../modules/host.js";

/** The child's end of the channel. It is not Node's own, on which a plugin may send what it likes. */
export const CHANNEL_FD = 3;

/** Nothing is sent on this one. It closes when the host ends, however that is. */
export const LIFELINE_FD = 4;

/**
 * Each request gets a `result` or an `error` with the same id. An `abort` has the id of its call, and `exit` gets no
 * answer. `starting` says that the import and the configuration went well.
 * `writing` says whether the child has output that a slow reader has yet to take.
 */
export type Kind =
  | "start"
  | "call"
  | "dispose"
  | "abort"
  | "exit"
  | "result"
  | "error"
  | "starting"
  | "log"
  | "writing";

/** Where a plugin's code is. A package's target is resolved in the child, whose caches are empty. */
export type Place =
  | { readonly file: string }
  | { readonly dir: string; readonly name: unknown; readonly module: string };

export interface StartRequest {
  readonly fields: Omit<EntryFields, "loader">;
  readonly place: Place;
  readonly kind: LoadKind;
  /** Each has the name of its class in place of that. */
  readonly contracts: readonly (Omit<ContractSpec, "base"> & { readonly base: string })[];
  readonly enforce: Enforcement;
  readonly callInit: boolean;
  readonly hasContainer: boolean;
  readonly isConfigured: boolean;
  readonly config: unknown;
  readonly invokeArgs: readonly unknown[];
  /** The limit of the host's heap, in bytes. */
  readonly hostsHeap: number;
  /** Whether the host reads the child's stdout, as it does its stderr. */
  readonly isStdoutRead: boolean;
  /** The whole environment, if the child must undo what the host's flags have added to it. */
  readonly env: NodeJS.ProcessEnv | undefined;
}

/** What a plugin that has started looks like. */
export interface Shape {
  readonly isFunction: boolean;
  readonly methods: readonly string[];
  /** The values of those that its contract lists. */
  readonly properties: Readonly<Record<string, unknown>>;
}

/** `method` is absent where the plugin is itself a function. */
export type CallRequest = [method: string | undefined, args: unknown[]];

export type AbortRequest = [signal: number, reason: unknown];

export type LogRequest = [level: "warn" | "warnOnce" | "error", message: string];
