import { violationOf } from "../contract/enforce.js";
import { PluginDisabled } from "../errors.js";
import { muteDuplicateOf } from "../modules/duplicate-rejection.js";
import { ExplainedError, loadError } from "../modules/failure.js";
import type { Box } from "../support/box.js";
import { now, within } from "../support/time.js";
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
import { traceLoad } from "./import.js";

/** What a plugin's `init` method is passed. */
export interface InitContext {
  /** Aborts if the start fails, times out or is aborted. The instance is then disposed. */
  readonly signal: AbortSignal;
}

/** Starts a candidate that has been imported, which gives it an extension or a failure. */
export async function startPlugin(
  candidate: Candidate,
  context: LoadContext,
  signal: AbortSignal | undefined,
): Promise<void> {
  const { entry, imported } = candidate;
  if (!imported) return;
  const start = new Start(candidate, context, signal);
  try {
    candidate.extension = await traceLoad(entry, "start", () => start.run(imported));
  } catch (error) {
    candidate.failure = asFailure(entry, error);
    start.abort(candidate.failure);
    // What a class makes is this entry's alone. Another entry may share any other instance, so
    // that waits for the end of the load.
    if (isClass(imported.plugin.value)) await context.instances.drop([candidate.made]);
  }
}

/** The steps that start one plugin. They share one time limit. */
class Start {
  readonly #candidate: Candidate;
  readonly #context: LoadContext;
  readonly #signal: AbortSignal | undefined;
  readonly #began = now();
  #instance: unknown;
  #isInitialising = false;

  constructor(candidate: Candidate, context: LoadContext, signal: AbortSignal | undefined) {
    this.#candidate = candidate;
    this.#context = context;
    this.#signal = signal;
  }

  async run({ plugin, contracts, importMs }: Imported): Promise<AnyExtension> {
    const { entry } = this.#candidate;
    const {
      settings: { invoke, enforce },
      policy: { check },
    } = this.#context;
    const instance = invoke ? await this.#step("constructed", this.#construct(plugin)) : undefined;

    const subject = (instance ?? plugin).value;
    const violations = contracts.map((spec) => violationOf(subject, spec, enforce, entry));
    if (violations[0] && !violations.includes(undefined)) throw violations[0];

    if (instance) await this.#step("initialised", this.#init(instance.value));
    const timings = Object.freeze({ importMs, invokeMs: instance ? now() - this.#began : 0 });
    const extension = createExtension(entry, plugin, instance?.value, timings);
    if (check) await this.#step("checked", this.#check(extension, check));
    return extension;
  }

  abort(reason: unknown): void {
    this.#context.instances.giveUp(this.#instance, reason, this.#isInitialising);
  }

  async #construct(plugin: Box): Promise<Box> {
    const { entry } = this.#candidate;
    const { injector, instances } = this.#context;
    const making = construct(plugin, entry, injector);
    const dropLate = ({ value }: Box): unknown =>
      instances.adopt(value, entry) && instances.drop([value]);
    const instance = !isPromise(making)
      ? making
      : await this.#inTime(making).catch((error: unknown) => {
          making.then(dropLate, ignore);
          throw error;
        });
    if (instances.adopt(instance.value, entry)) this.#candidate.made = instance.value;
    return instance;
  }

  async #init(obj: unknown): Promise<void> {
    if (!isObjectLike(obj) || typeof obj.init !== "function") return;
    const init = async (signal: AbortSignal): Promise<void> => {
      const ready = (obj.init as Callable)({ signal } satisfies InitContext);
      // An `init` that returns `this` is not to be waited for, even if the plugin has a `then`.
      if (ready !== obj) await ready;
    };
    [this.#instance, this.#isInitialising] = [obj, true];
    await this.#inTime(this.#context.instances.initOnce(obj, init));
    this.#isInitialising = false;
  }

  async #check(extension: AnyExtension, check: (extension: never) => unknown): Promise<void> {
    const verdict = check(extension as never);
    if (isThenable(verdict) ? await this.#inTime(verdict) : verdict) return;
    throw new PluginDisabled("the host's `check` turned it down");
  }

  /** `stage` ends the words "could not be". */
  #step<T>(stage: string, work: Promise<T>): Promise<T> {
    return work.catch((error: unknown) => {
      muteDuplicateOf(error);
      throw loadError(this.#candidate.entry, stage, error);
    });
  }

  #inTime<T>(work: PromiseLike<T>): Promise<T> {
    const ms = this.#context.settings.timeout;
    const timeout = (): Error =>
      new ExplainedError(
        `it timed out after ${ms} ms. Look for a promise that never settles, or raise \`loadTimeout\``,
      );
    const left = Math.max(1, ms - (now() - this.#began));
    return within(work, { ms: left, signal: this.#signal, timeout });
  }
}
