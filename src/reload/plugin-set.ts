import { createDiscovery } from "../discovery/discover.js";
import type { DiscoveryResult } from "../discovery/source.js";
import { describeEntry, label, type EntryPoint } from "../entry-point.js";
import { UsageError, type LongshoreError } from "../errors.js";
import { createLoadContext, type LoadContext, type LoadPolicy } from "../loading/context.js";
import { entryPointsOf, TESTING, type AnyExtension } from "../loading/extension.js";
import { disposerOf, SHARED_LIVES } from "../loading/instances.js";
import { loadSnapshot } from "../loading/load.js";
import type { AnyOptions } from "../loading/options.js";
import { instancesOf } from "../loading/plugin.js";
import { settingsOf, type Settings } from "../loading/settings.js";
import type { Snapshot } from "../loading/snapshot.js";
import { runAsync, type Pace, type Steps } from "../loading/steps.js";
import { snapshotOf } from "../loading/test-snapshot.js";
import { expectOption } from "../support/options.js";
import { listOf, quote } from "../support/text.js";
import { isList, isRecord } from "../support/values.js";
import { CallFailures } from "./call-failures.js";
import { Flights } from "./flights.js";
import { Listeners } from "./listeners.js";
import { reload, type ReloadResult } from "./reload.js";
import type { Service } from "./replace.js";
import { Turns } from "./turns.js";

/** The functions that each reload calls again. A test instance has none. */
interface Readers {
  readonly discover: () => DiscoveryResult;
  readonly policyNow: () => LoadPolicy;
}

/** The plugins behind one manager, from load through reloads to disposal. */
export class PluginSet implements Service {
  /** It is replaced whenever anything changes, so that prepared calls need only compare it. */
  current: Snapshot;
  readonly settings: Settings;
  readonly listeners: Listeners;
  readonly flights = new Flights();
  readonly failures = new CallFailures();
  /** Runs as a reload puts new plugins in service, before anything else can call them. */
  onSwap: ((old: Snapshot, next: Snapshot) => Promise<void>) | undefined;
  readonly #context: LoadContext;
  readonly #readers: Readers | undefined;
  readonly #turns: Turns;
  /** The reload that was asked for from inside another. It is there until it ends. */
  #followUp: { readonly done: Promise<ReloadResult>; hasBegun: boolean } | undefined;
  #closing = false;
  #disposed = false;

  private constructor(context: LoadContext, current: Snapshot, readers?: Readers) {
    this.settings = context.settings;
    this.#context = context;
    this.current = current;
    this.#readers = readers;
    this.#turns = new Turns(context.settings.log);
    this.listeners = new Listeners(context.settings, this.#turns);
  }

  /** A function for `policy` is asked again at each reload. */
  static *load(
    options: AnyOptions,
    pace: Pace,
    policy: LoadPolicy | (() => LoadPolicy) = {},
  ): Steps<PluginSet> {
    const policyNow = typeof policy === "function" ? policy : (): LoadPolicy => policy;
    const firstPolicy = policyNow();
    const settings = settingsOf(options);
    const discovery = createDiscovery(options, settings.log);
    const discover = (): DiscoveryResult => discovery(settings.namespace);
    const context = createLoadContext(settings, firstPolicy, SHARED_LIVES);
    const first = yield* loadSnapshot(discover, context, { pace, signal: options.signal });
    return new PluginSet(context, first, { discover, policyNow });
  }

  /** A set of given extensions, with no discovery. */
  static of(
    extensions: readonly AnyExtension[],
    options: AnyOptions,
    policy: LoadPolicy = {},
  ): PluginSet {
    const valid =
      isList(extensions) && extensions.every((item) => isRecord(item) && isRecord(item.entryPoint));
    const wanted = "made by fakeExtension from longshore/testing, or by a manager";
    expectOption(valid, "extensions", wanted, extensions);
    const namespace = options.namespace ?? (options.contract ? undefined : TESTING);
    const context = createLoadContext(settingsOf({ ...options, namespace }), policy);
    return new PluginSet(context, snapshotOf(extensions, context));
  }

  get disposed(): boolean {
    return this.#disposed;
  }

  /** Whether the extensions were given, and not found. */
  get isTestInstance(): boolean {
    return this.#readers === undefined;
  }

  /** The current snapshot, for calling. */
  get live(): Snapshot {
    this.assertLive();
    return this.current;
  }

  assertLive(): void {
    if (this.#disposed) throw this.#disposedError();
  }

  /** Whether an extension's instance is out of service. A call that began earlier still reaches any other. */
  isGone({ obj }: AnyExtension): boolean {
    return this.#context.instances.isOutOfService(obj);
  }

  /** Why an extension cannot be called, if it cannot. */
  absenceOf(extension: AnyExtension): LongshoreError | undefined {
    const error = this.current.withdrawn?.get(extension);
    return error ?? (this.isGone(extension) ? goneError(extension.entryPoint) : undefined);
  }

  reload(signal: AbortSignal | undefined): Promise<ReloadResult> {
    if (this.#closing) return Promise.reject(this.#disposedError());
    const turns = this.#turns;
    if (!turns.isInsideLoad)
      return turns.answer(
        turns.take(() => this.#reload(signal)),
        noChange(),
      );
    // A plugin that fails at each reload, and asks for another each time, must not go on for ever.
    if (this.#followUp?.hasBegun) {
      this.settings.log.warn(
        `A reload of ${quote(this.settings.namespace)} was asked for from inside a reload twice in a row, so the second is left out. To try a plugin again, call \`reload()\` from a timer.`,
      );
      return Promise.resolve(noChange());
    }
    this.#followUp ??= {
      hasBegun: false,
      done: turns.take(() => {
        this.#followUp!.hasBegun = true;
        return this.#reload(signal).finally(() => (this.#followUp = undefined));
      }),
    };
    return turns.answer(this.#followUp.done, noChange());
  }

  dispose(): Promise<void> {
    this.#closing = true;
    const turn = this.#turns.take(async () => {
      if (this.#disposed) return;
      this.#disposed = true;
      this.current = { ...this.current };
      this.flights.markLate();
      await Promise.all([this.listeners.notify(), this.#drain(() => true)]);
      const { instances } = this.#context;
      const running = instancesOf(this.current.started);
      // A reload that failed twice may have left instances that no running plugin has.
      await this.perform(instances.keepOnly(running));
      await this.perform(instances.disposeAll(running));
    });
    return this.#turns.answer(turn, undefined);
  }

  async serve(next: Snapshot, spared: readonly unknown[] = []): Promise<void> {
    const { current: old, onSwap } = this;
    this.current = next;
    this.flights.markLate();
    const catchingUp = onSwap && this.#turns.awaiting(() => onSwap(old, next));
    const { instances } = this.#context;
    const kept = [...instancesOf(next.plugins), ...spared];
    const leaving = new Set(instances.allBut(kept));
    // If any plugin is to be disposed, this waits for calls in all that are leaving. A plugin with no
    // `dispose` may be using one that has.
    const draining = [...leaving].some(disposerOf) && this.#drain(({ obj }) => leaving.has(obj));
    await Promise.all([this.listeners.notify(), catchingUp, draining]);
    await this.perform(instances.keepOnly(kept));
    this.failures.keepOnly(next);
  }

  perform<T>(steps: Steps<T>): Promise<T> {
    return this.#turns.awaiting(() => runAsync(steps));
  }

  async #drain(isLeaving: (extension: AnyExtension) => boolean): Promise<void> {
    const { drainTimeout: ms, log, namespace } = this.settings;
    const busy = await this.flights.drain(isLeaving, ms);
    if (busy.length === 0) return;
    log.warn(
      `These ${quote(namespace)} plugins are still busy after ${ms} ms, and disposal goes on without waiting for them: ` +
        `${listOf(entryPointsOf(busy).map(label))}. Raise \`drainTimeout\` if their calls need longer. A call must not wait for the reload or disposal that is waiting for it.`,
    );
  }

  async #reload(signal: AbortSignal | undefined): Promise<ReloadResult> {
    if (!this.#readers) return noChange();
    const { settings } = this;
    const policy = this.#readers.policyNow();
    const called = <Args extends unknown[]>(callback: ((...args: Args) => unknown) | undefined) =>
      callback && ((...args: Args): Promise<void> => this.#turns.calling(() => callback(...args)));
    const context = {
      ...this.#context,
      settings: { ...settings, onLoadFailure: called(settings.onLoadFailure) },
      policy: { ...policy, verify: called(policy.verify) },
    };
    return reload(this, this.#readers.discover, context, signal);
  }

  #disposedError(): UsageError {
    return new UsageError(
      `The manager of ${quote(this.settings.namespace)} has been disposed. Load a new one.`,
    );
  }
}

export function goneError(entryPoint: EntryPoint): UsageError {
  return new UsageError(
    `${describeEntry(entryPoint)} was disposed before its turn in a call. Raise \`drainTimeout\`, so that \`dispose()\` and \`reload()\` wait longer for calls in flight.`,
  );
}

function noChange(): ReloadResult {
  return { added: [], removed: [], needsRestart: [] };
}
