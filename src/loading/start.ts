import { violationOf } from "../contract/enforce.js";
import { PluginDisabled } from "../errors.js";
import { muteDuplicateOf } from "../modules/duplicate-rejection.js";
import { ExplainedError, loadError } from "../modules/failure.js";
import { now } from "../runtime/node.js";
import type { Box } from "../support/box.js";
import type { Limit } from "../support/time.js";
import { isTraced, LOADS } from "../support/trace.js";
import {
  ignore,
  isClass,
  isObjectLike,
  isPromise,
  isThenable,
  type Callable,
} from "../support/values.js";
import { asFailure, type Candidate, type Imported } from "./candidate.js";
import { construct } from "./construct.js";
import type { LoadContext } from "./context.js";
import { createExtension, type AnyExtension } from "./extension.js";
import { runAsync, stepsOf, wait, type LoadRun, type Steps } from "./steps.js";
import { traceLoad } from "./trace.js";

/** What a plugin's `init` method is passed. */
export interface InitContext {
  /** Aborts if the start fails, times out or is aborted. The instance is then disposed. */
  readonly signal: AbortSignal;
}

/** Starts a candidate that has been imported, which gives it an extension or a failure. */
export function* startPlugin(
  candidate: Candidate,
  context: LoadContext,
  { pace, signal }: LoadRun,
): Steps<void> {
  const { entry, imported } = candidate;
  if (!imported) return;
  const start = new Start(candidate, context, signal);
  const steps = start.run(imported);
  try {
    candidate.extension = yield* isTraced(LOADS)
      ? stepsOf(() => traceLoad(entry, "start", pace, steps))
      : steps;
  } catch (error) {
    candidate.failure = asFailure(entry, error);
    start.abort(candidate.failure);
    // What a class makes is this entry's alone. Another entry may share any other instance, so
    // that waits for the end of the load.
    if (isClass(imported.plugin.value)) yield* context.instances.drop([candidate.made]);
  }
}

/** The steps that start one plugin. They share one time limit. */
class Start {
  readonly #candidate: Candidate;
  readonly #context: LoadContext;
  readonly #signal: AbortSignal | undefined;
  readonly #began = now();
  #instance: unknown;
  /** The step that is under way, as the end of "could not be". */
  #stage: string | undefined;

  constructor(candidate: Candidate, context: LoadContext, signal: AbortSignal | undefined) {
    this.#candidate = candidate;
    this.#context = context;
    this.#signal = signal;
  }

  *run({ plugin, contracts, importMs }: Imported): Steps<AnyExtension> {
    const { entry } = this.#candidate;
    const { invoke, enforce } = this.#context.settings;
    const { check } = this.#context.policy;
    if (invoke) yield* this.#step("constructed", this.#construct(plugin));

    const subject = invoke ? this.#instance : plugin.value;
    const violations = contracts.map((spec) => violationOf(subject, spec, enforce, entry));
    if (violations[0] && !violations.includes(undefined)) throw violations[0];

    if (invoke) yield* this.#step("initialised", this.#init(this.#instance));
    const timings = Object.freeze({ importMs, invokeMs: invoke ? now() - this.#began : 0 });
    const extension = createExtension(entry, plugin, this.#instance, timings);
    if (check) yield* this.#step("checked", this.#check(extension, check));
    return extension;
  }

  abort(reason: unknown): void {
    this.#context.instances.giveUp(this.#instance, reason, this.#stage === "initialised");
  }

  *#construct(plugin: Box): Steps<void> {
    const { entry } = this.#candidate;
    const { injector, instances } = this.#context;
    const making = construct(plugin, entry, injector);
    try {
      this.#instance = (
        isPromise(making) ? yield* wait(making, { limit: this.#limit() }) : making
      ).value;
    } catch (error) {
      // An answer that comes after all has no other owner.
      const dropLate = ({ value }: Box): unknown =>
        instances.adopt(value, entry) && runAsync(instances.drop([value]));
      Promise.resolve(making).then(dropLate, ignore);
      throw error;
    }
    if (instances.adopt(this.#instance, entry)) this.#candidate.made = this.#instance;
  }

  *#init(obj: unknown): Steps<void> {
    if (!isObjectLike(obj) || typeof obj.init !== "function") return;
    const init = (signal: AbortSignal): unknown =>
      (obj.init as Callable)({ signal } satisfies InitContext);
    yield* this.#context.instances.initOnce(obj, init, () => this.#limit());
  }

  *#check(extension: AnyExtension, check: (extension: never) => unknown): Steps<void> {
    const verdict = check(extension as never);
    if (isThenable(verdict) ? yield* wait(verdict, { limit: this.#limit() }) : verdict) return;
    throw new PluginDisabled("the host's `check` turned it down");
  }

  *#step(stage: string, steps: Steps<void>): Steps<void> {
    this.#stage = stage;
    try {
      yield* steps;
    } catch (error) {
      muteDuplicateOf(error);
      throw loadError(this.#candidate.entry, stage, error);
    }
  }

  #limit(): Limit {
    const ms = this.#context.settings.timeout;
    const timeout = (): Error =>
      new ExplainedError(
        `it timed out after ${ms} ms. Look for a promise that never settles, or raise \`loadTimeout\``,
      );
    return { ms: Math.max(1, ms - (now() - this.#began)), signal: this.#signal, timeout };
  }
}
