import { expectSpec, type ContractSpec } from "../contract/contract.js";
import type { Enforcement } from "../contract/enforce.js";
import { UsageError } from "../errors.js";
import type { Container } from "../injection/container.js";
import { now } from "../runtime/node.js";
import { toTimeLimit } from "../support/duration.js";
import { createLog, type Log } from "../support/log.js";
import {
  expectChoice,
  expectName,
  expectOption,
  expectOptionalFunctions,
} from "../support/options.js";
import { kindOf } from "../support/text.js";
import { ExplainedError } from "../support/thrown.js";
import type { Limit } from "../support/time.js";
import { SHARED_OPTIONS, warnOfUnknown } from "../support/unknown-options.js";
import { ignore, isList, isObjectLike, isPromise, isRecord } from "../support/values.js";
import type { AnyOptions, LoadOptions, ManagerOptions } from "./options.js";
import { lastWins, type ConflictResolver } from "./resolvers.js";

/** Options that have been checked, with their defaults filled in. */
export interface Settings {
  readonly namespace: string;
  /** A plugin must fit one of these, if there are any. */
  readonly contracts: readonly ContractSpec[];
  readonly enforce: Enforcement;
  readonly invoke: boolean;
  readonly invokeArgs: readonly unknown[];
  readonly callInit: boolean;
  readonly config: LoadOptions["config"];
  readonly propagate: boolean;
  readonly timeout: number;
  readonly disposeTimeout: number;
  /** For a disposal that is part of a load or a reload. */
  readonly dropTimeout: number;
  readonly drainTimeout: number;
  readonly container: Container | undefined;
  readonly resolver: ConflictResolver<unknown, boolean>;
  readonly rejects: boolean;
  readonly onLoadFailure: LoadOptions["onLoadFailure"];
  readonly onCallFailure: ManagerOptions<unknown, boolean>["onCallFailure"];
  readonly onUndelivered: AnyOptions["onUndelivered"];
  readonly allowEmpty: boolean;
  readonly log: Log;
}

const TIMEOUT_MS = 30_000;
const DRAIN_MS = 5_000;

export function expectOptions(options: unknown): void {
  expectOption(
    isRecord(options),
    "options",
    'an object such as { namespace: "app.plugins" }',
    options,
  );
}

export function settingsOf(options: AnyOptions): Settings {
  expectOptions(options);
  const log = createLog(options.logger);
  warnOfUnknown("Longshore's managers", options, SHARED_OPTIONS, log);
  const contracts = options.contract === undefined ? [] : [expectSpec(options.contract)];
  const namespace = options.namespace ?? contracts[0]?.namespace;
  if (namespace === undefined)
    throw new UsageError("Say what to load: give `namespace`, `contract` or both.");
  const { invokeArgs = [], callInit = true, container, signal } = options;
  expectName("namespace", namespace);
  expectChoice("enforce", options.enforce, ["structural", "subclass", "off"]);
  const loadTimeout = toTimeLimit("loadTimeout", options.loadTimeout);
  const disposeTimeout = toTimeLimit("disposeTimeout", options.disposeTimeout);
  if (typeof invokeArgs === "function")
    throw new UsageError(
      "`invokeArgs` must be a list, but it is a function. To give each plugin a value of its own, pass the function as `config`.",
    );
  expectOption(typeof callInit === "boolean", "callInit", "true or false", callInit);
  expectConfig(options.config);
  // It may be a secret, so it is not shown.
  if (!isList(invokeArgs))
    throw new UsageError(
      `\`invokeArgs\` must be a list, but it is ${kindOf(invokeArgs)}. Put it in square brackets.`,
    );
  expectOptionalFunctions(
    options,
    "onLoadFailure",
    "onCallFailure",
    "onUndelivered",
    "conflictResolver",
    "check",
  );
  expectOption(
    isAbsentOrHas(container, "createChildContainer"),
    "container",
    "a tsyringe container",
    container,
  );
  expectOption(isAbsentOrHas(signal, "throwIfAborted"), "signal", "an AbortSignal", signal);
  if (invokeArgs.length > 0 && !options.invokeOnLoad)
    log.warnOnce(
      "`invokeArgs` has no effect, since no plugin is invoked. Set `invokeOnLoad: true`.",
    );
  return {
    namespace,
    contracts,
    enforce: options.enforce ?? "structural",
    invoke: Boolean(options.invokeOnLoad),
    invokeArgs,
    callInit,
    config: options.config,
    propagate: Boolean(options.propagateMapErrors),
    timeout: loadTimeout ?? TIMEOUT_MS,
    disposeTimeout: disposeTimeout ?? TIMEOUT_MS,
    dropTimeout: disposeTimeout ?? loadTimeout ?? TIMEOUT_MS,
    drainTimeout: toTimeLimit("drainTimeout", options.drainTimeout, true) ?? DRAIN_MS,
    container,
    resolver: (options.conflictResolver as Settings["resolver"] | undefined) ?? lastWins,
    rejects: Boolean(options.rejectOnFailure),
    onLoadFailure: options.rejectOnFailure
      ? rejecting(options.onLoadFailure)
      : options.onLoadFailure,
    onCallFailure: options.onCallFailure as Settings["onCallFailure"],
    onUndelivered: options.onUndelivered,
    allowEmpty: Boolean(options.allowEmpty),
    log,
  };
}

/** The time that a plugin has left to start, if it began at `began`. */
export function startLimit(
  { timeout: ms }: Settings,
  began: number,
  signal: AbortSignal | undefined,
): Limit {
  const timeout = (): Error =>
    new ExplainedError(
      `it timed out after ${ms} ms. Look for a promise that never settles, or raise \`loadTimeout\``,
    );
  return { ms: Math.max(1, ms - (now() - began)), signal, timeout };
}

/** A callback for failures that tells the host's own, and then makes the load reject. */
function rejecting(hosts: Settings["onLoadFailure"]): Settings["onLoadFailure"] {
  return (entryPoint, error) => {
    const told = hosts?.(entryPoint, error);
    if (isPromise(told)) told.catch(ignore);
    throw error;
  };
}

/** Refuses a `config` of the wrong kind. The message does not show the value, which may hold secrets. */
function expectConfig(config: unknown): void {
  const kind = kindOf(config);
  if (["undefined", "a function", "an object"].includes(kind)) return;
  throw new UsageError(
    `\`config\` must be an object such as { http: { url } }, with a key for each plugin, or a function of the entry point. It is ${kind}.`,
  );
}

function isAbsentOrHas(value: unknown, method: string): boolean {
  return value === undefined || (isObjectLike(value) && typeof value[method] === "function");
}
