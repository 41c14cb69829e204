import type { ContractSpec } from "../contract/contract.js";
import { violationOf } from "../contract/enforce.js";
import { describeEntry, type Entry } from "../discovery/entry-point.js";
import { PluginDisabled } from "../errors.js";
import type { Injector } from "../injection/injector.js";
import { ExplainedError, loadError } from "../modules/failure.js";
import type { Box } from "../support/box.js";
import { now, within } from "../support/time.js";
import {
  ignore,
  isClass,
  isDisabled,
  isObjectLike,
  isThenable,
  type Callable,
} from "../support/values.js";
import { createExtension, type AnyExtension } from "./extension.js";
import type { Imported } from "./import.js";
import type { Instances } from "./instances.js";
import type { Settings } from "./options.js";

/** What a plugin's `init` method is passed. */
export interface InitContext {
  /** Aborts if the start fails, times out or is aborted. The instance is then disposed. */
  readonly signal: AbortSignal;
}

/** What the loading of one manager's plugins shares. */
export interface LoadContext {
  readonly settings: Settings;
  readonly injector: Injector;
  readonly instances: Instances;
  readonly check?: ((extension: AnyExtension) => unknown) | undefined;
}

/** Constructs, enforces, initialises and checks one plugin. If any step fails, it disposes it. */
export function startOne(
  entry: Entry,
  imported: Imported,
  context: LoadContext,
  signal: AbortSignal | undefined,
): Promise<AnyExtension> {
  return new Start(entry, context, signal).run(imported);
}

class Start {
  readonly #entry: Entry;
  readonly #context: LoadContext;
  readonly #signal: AbortSignal | undefined;
  readonly #began = now();
  /** The step that is under way, as the end of "could not be". Enforcement has its own error. */
  #stage: string | undefined = "constructed";
  #instance: Box | undefined;
  #controller: AbortController | undefined;
  #failure: Box | undefined;

  constructor(entry: Entry, context: LoadContext, signal: AbortSignal | undefined) {
    this.#entry = entry;
    this.#context = context;
    this.#signal = signal;
  }

  async run({ plugin, contracts, importMs }: Imported): Promise<AnyExtension> {
    const { settings, instances, check } = this.#context;
    try {
      const instance = (this.#instance = settings.invoke
        ? await this.#construct(plugin)
        : undefined);
      const isNew = instance !== undefined && instances.adopt(instance.value);
      this.#enforce((instance ?? plugin).value, contracts);
      if (isNew) await this.#init(instance.value);
      const timings = Object.freeze({ importMs, invokeMs: instance ? now() - this.#began : 0 });
      const extension = createExtension(this.#entry, plugin, instance?.value, timings);
      if (check) await this.#check(extension, check);
      return extension;
    } catch (error) {
      const stage = this.#stage;
      const reason =
        stage === undefined || isDisabled(error)
          ? error
          : loadError(describeEntry(this.#entry), stage, error);
      this.#failure = { value: reason };
      this.#controller?.abort(reason);
      if (this.#instance) await this.#drop(this.#instance.value);
      throw reason;
    }
  }

  async #construct({ value, receiver }: Box): Promise<Box> {
    if (typeof value !== "function") return { value };
    const args = this.#context.injector.argumentsFor(value, this.#entry);
    if (isClass(value)) return { value: new value(...args) };
    const made: unknown = Reflect.apply(value, receiver, args);
    if (!isThenable(made)) return { value: made };

    const answer = Promise.resolve(made);
    try {
      return { value: await this.#inTime(answer) };
    } catch (error) {
      // An answer that comes after all has no other owner.
      void answer.then((late) => {
        this.#context.instances.adopt(late);
        return this.#drop(late);
      }, ignore);
      throw error;
    }
  }

  #enforce(subject: unknown, contracts: readonly ContractSpec[]): void {
    const { enforce } = this.#context.settings;
    const violations = contracts.map((spec) => violationOf(subject, spec, enforce, this.#entry));
    if (!violations[0] || violations.includes(undefined)) return;
    this.#stage = undefined;
    throw violations[0];
  }

  async #init(obj: unknown): Promise<void> {
    this.#stage = "initialised";
    if (!isObjectLike(obj) || typeof obj.init !== "function") return;
    // Made on demand, because the first AbortController costs a module load.
    const signalOf = (): AbortSignal => {
      this.#controller ??= new AbortController();
      if (this.#failure) this.#controller.abort(this.#failure.value);
      return this.#controller.signal;
    };
    const context: InitContext = {
      get signal(): AbortSignal {
        return signalOf();
      },
    };
    const ready = (obj.init as Callable)(context);
    // An `init` that returns `this` is not to be waited for, even if the plugin has a `then`.
    if (ready !== obj && isThenable(ready)) await this.#inTime(ready);
  }

  async #check(extension: AnyExtension, check: NonNullable<LoadContext["check"]>): Promise<void> {
    this.#stage = "checked";
    const verdict = check(extension);
    if (isThenable(verdict) ? await this.#inTime(verdict) : verdict) return;
    throw new PluginDisabled("the host's `check` turned it down");
  }

  /** The steps share one allowance. */
  #inTime<T>(work: PromiseLike<T>): Promise<T> {
    const ms = this.#context.settings.timeout;
    const timeout = (): Error =>
      new ExplainedError(
        `it timed out after ${ms} ms. Look for a promise that never settles, or raise \`loadTimeout\``,
      );
    return within(work, {
      ms: Math.max(1, ms - (now() - this.#began)),
      signal: this.#signal,
      timeout,
    });
  }

  #drop(obj: unknown): Promise<void> {
    return this.#context.instances.drop([{ obj, entryPoint: this.#entry }]);
  }
}
