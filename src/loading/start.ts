import { otherVersionWarning } from "../contract/compatibility.js";
import { membersOf } from "../contract/contract.js";
import { violationOf } from "../contract/enforce.js";
import { nearMisses } from "../contract/optional.js";
import type { Entry } from "../discovery/entry.js";
import { describeDeprecation } from "../discovery/explain.js";
import { describeEntry } from "../entry-point.js";
import { PluginDisabled } from "../errors.js";
import { muteDuplicateOf } from "../modules/duplicate-rejection.js";
import { loadError } from "../modules/failure.js";
import { withPeerAdvice } from "../modules/requirements.js";
import { now } from "../runtime/node.js";
import type { Box } from "../support/box.js";
import { ExplainedError } from "../support/thrown.js";
import type { Limit } from "../support/time.js";
import { isTraced, LOADS } from "../support/trace.js";
import { isClass, isPromise, isThenable } from "../support/values.js";
import { isMadeFrom } from "./config.js";
import { warnOfLateSchema } from "./configure.js";
import { construct } from "./construct.js";
import type { LoadContext } from "./context.js";
import { createExtension, type AnyExtension } from "./extension.js";
import { hasInit } from "./instances.js";
import { launch } from "./launch.js";
import { isSameNeeded, stoppedBy, type Inputs, type Running, type Stopped } from "./plugin.js";
import { startLimit } from "./settings.js";
import { stepsOf, wait, type LoadRun, type Steps } from "./steps.js";
import { traceLoad } from "./trace.js";

/**
 * What a plugin's `init` method is passed. Longshore always passes all three, so a plugin may take
 * `Required<InitContext<Config, Needs>>`.
 */
export interface InitContext<Config = unknown, Needs = Readonly<Record<string, unknown>>> {
  /** Aborts if the start fails, times out or is aborted. The instance is then disposed. */
  readonly signal: AbortSignal;
  /** The plugin's configuration. */
  readonly config?: Config;
  /** The instances of the plugins in its `needs`, by name. */
  readonly needs?: Needs;
}

/**
 * Several entries may export the same object. A start asks these before it disposes or reuses its
 * instance.
 */
export interface Sharing {
  readonly isExportedLater: (obj: unknown) => boolean;
  /**
   * Called before a start accepts an object whose `init` has had another configuration. It may throw, to
   * refuse that.
   */
  readonly beforeSharing?: ((obj: object) => void) | undefined;
}

const SPENT =
  "it is one object that this manager has disposed, and it has no `init` to start it again. " +
  "Give it an `init`, or export a class or a factory that makes a new object";

/** Starts a plugin that has been imported and configured. */
export function* startPlugin(
  entry: Entry,
  inputs: Inputs,
  context: LoadContext,
  { pace, signal }: LoadRun,
  sharing: Sharing,
): Steps<Running | Stopped> {
  const start = new Start(entry, inputs, context, signal, sharing);
  const steps = start.run();
  try {
    return yield* isTraced(LOADS) ? stepsOf(() => traceLoad(entry, "start", pace, steps)) : steps;
  } catch (error) {
    return yield* start.fail(error);
  }
}

/** The steps that start one plugin. They share one time limit. */
class Start {
  readonly #entry: Entry;
  readonly #context: LoadContext;
  readonly #signal: AbortSignal | undefined;
  readonly #sharing: Sharing;
  #inputs: Inputs;
  #began = now();
  #instance: unknown;
  #isSpent = false;
  /**
   * Whether the plugin's constructor or its `init` is running. A reload tries again only after a failure
   * in one of those.
   */
  #part: Stopped["failedIn"];

  constructor(
    entry: Entry,
    inputs: Inputs,
    context: LoadContext,
    signal: AbortSignal | undefined,
    sharing: Sharing,
  ) {
    this.#entry = entry;
    this.#inputs = inputs;
    this.#context = context;
    this.#signal = signal;
    this.#sharing = sharing;
  }

  *run(): Steps<Running> {
    const entry = this.#entry;
    const { settings, policy, instances } = this.#context;
    yield* entry.loader.launch ? this.#startElsewhere() : this.#startHere();

    const inputs = this.#inputs;
    const { plugin, importMs } = inputs.imported;
    const timings = Object.freeze({
      importMs,
      invokeMs: settings.invoke ? now() - this.#began : 0,
    });
    const extension = createExtension(entry, plugin, this.#instance, timings, inputs.config?.value);
    if (policy.check) yield* this.#step("checked", this.#check(extension, policy.check));
    if (this.#isSpent) throw loadError(entry, "loaded", new ExplainedError(SPENT));
    instances.putToUse(this.#instance);
    if (entry.deprecated) settings.log.warnOnce(describeDeprecation(entry));
    return { state: "running", entry, inputs, extension };
  }

  /**
   * Ends a failed start. Its instance is disposed at once, because it may hold a port that the next plugin
   * needs.
   */
  *fail(thrown: unknown): Steps<Stopped> {
    const stopped = stoppedBy(this.#entry, thrown);
    const { instances } = this.#context;
    const obj = this.#instance;
    if (instances.isUnused(obj)) {
      instances.giveUp(obj, stopped.error, this.#part === "init");
      if (!this.#mayBeWanted(obj)) yield* instances.drop([obj]);
    }
    return {
      ...stopped,
      failedIn: stopped.error.code === "LONGSHORE_LOAD" ? this.#part : undefined,
    };
  }

  /**
   * Whether to keep the instance of a failed start until the load ends. A later entry may export the same
   * object, and could not use it once it was disposed.
   */
  #mayBeWanted(obj: object): boolean {
    const exported = this.#inputs.imported.plugin.value;
    // After an abort, the load waits for an `init` that is still running, and only then disposes the
    // instance.
    if (this.#signal?.aborted) return true;
    if (isClass(exported)) return false;
    const isBusy = obj === exported && this.#context.instances.pendingInitOf(obj) !== undefined;
    return isBusy || !hasInit(obj, this.#context.settings) || this.#sharing.isExportedLater(obj);
  }

  *#startHere(): Steps<void> {
    const entry = this.#entry;
    const { imported, config } = this.#inputs;
    const { plugin, contracts } = imported;
    const { invoke, enforce, log } = this.#context.settings;
    if (invoke) yield* this.#step("constructed", this.#construct(plugin), "construction");
    if (config) warnOfLateSchema(entry, plugin.value, this.#instance, log);

    const subject = invoke ? this.#instance : plugin.value;
    const otherVersion = otherVersionWarning(entry, subject, this.#context.settings.contracts);
    if (otherVersion) log.warnOnce(otherVersion);
    const clues = { exported: plugin, howToInvoke: invoke ? undefined : "with `invokeOnLoad`" };
    const violations = contracts.map((spec) => violationOf(subject, spec, enforce, entry, clues));
    if (violations[0] && !violations.includes(undefined)) throw violations[0];

    if (invoke) yield* this.#step("initialised", this.#init(this.#instance), "init");
    for (const spec of contracts)
      for (const warning of nearMisses(entry, subject, spec.optional, membersOf(spec)))
        log.warnOnce(warning);
  }

  *#startElsewhere(): Steps<void> {
    const entry = this.#entry;
    const { imported, config } = this.#inputs;
    const { settings, instances } = this.#context;
    const onStart = (): unknown => (this.#part = "init");
    const request = { entry, settings, contracts: imported.contracts, config, onStart };
    this.#instance = yield* launch(request, this.#limit());
    this.#part = undefined;
    instances.adopt(this.#instance, entry);
  }

  *#construct(plugin: Box): Steps<void> {
    const entry = this.#entry;
    const { injector, instances } = this.#context;
    const making = this.#asPlugin(() => construct(plugin, entry, this.#inputs.config, injector));
    try {
      this.#instance = (
        isPromise(making) ? yield* wait(making, { limit: this.#limit() }) : making
      ).value;
    } catch (error) {
      if (isPromise(making)) instances.dropLate(making, entry);
      throw error;
    }
    // An export that has been disposed, and that has no `init`, cannot start again. A factory can reopen
    // its own object.
    this.#isSpent = this.#instance === plugin.value && instances.isSpent(plugin.value);
    if (!this.#isSpent) instances.adopt(this.#instance, entry);
  }

  *#init(obj: unknown): Steps<void> {
    const { instances, settings } = this.#context;
    if (!hasInit(obj, settings)) return;
    const earlier = instances.inputsOf(obj);
    if (earlier && !isSameInputs(earlier, this.#inputs)) yield* this.#takeOver(obj, earlier);
    const { config, needs } = this.#inputs;
    const init = (signal: AbortSignal): unknown =>
      this.#asPlugin(() =>
        obj.init({ signal, config: config?.value, needs } satisfies InitContext),
      );
    yield* instances.initOnce(obj, this.#inputs, init, () => this.#limit());
  }

  /**
   * Deals with a shared object whose `init` has had another configuration or other needs. If no plugin is
   * running with the object, it is disposed, so that its `init` can run again. Otherwise it stays as it
   * is.
   */
  *#takeOver(obj: object, { config, needs }: Inputs): Steps<void> {
    const { instances, settings } = this.#context;
    if (instances.isUnused(obj) && !instances.isShared(obj)) {
      // An `init` that has timed out may still write to the object.
      const pending = instances.pendingInitOf(obj);
      if (pending) yield* wait(pending, { limit: this.#limit() });
      yield* instances.drop([obj]);
      instances.adopt(obj, this.#entry);
      this.#began = now();
      return;
    }
    this.#sharing.beforeSharing?.(obj);
    this.#inputs = { ...this.#inputs, config, needs };
    settings.log.warn(
      `${describeEntry(this.#entry)} is one object that is shared with another entry or manager, so its \`init\` keeps the first \`config\` and \`needs\`. Export a class or a factory, so that each gets its own.`,
    );
  }

  *#check(extension: AnyExtension, check: (extension: never) => unknown): Steps<void> {
    const verdict = check(extension as never);
    if (isThenable(verdict) ? yield* wait(verdict, { limit: this.#limit() }) : verdict) return;
    throw new PluginDisabled("the host's `check` rejected it");
  }

  /** Runs one step, and wraps its failure in a message that says that the plugin "could not be" `stage`. */
  *#step(stage: string, steps: Steps<void>, part?: Stopped["failedIn"]): Steps<void> {
    this.#part = part;
    try {
      yield* steps;
    } catch (error) {
      muteDuplicateOf(error);
      const advise = (fix: string): string => withPeerAdvice(this.#entry.loader.environment, fix);
      throw loadError(this.#entry, stage, error, { advise, config: this.#inputs.config?.value });
    }
    this.#part = undefined;
  }

  #asPlugin<T>(work: () => T): T {
    const { config } = this.#inputs;
    return config ? config.lend(work) : work();
  }

  #limit(): Limit {
    return startLimit(this.#context.settings, this.#began, this.#signal);
  }
}

function isSameInputs(a: Inputs, b: Inputs): boolean {
  return isMadeFrom(a.config, b.config?.given) && isSameNeeded(a.needs, b.needs);
}
