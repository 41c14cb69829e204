import { createDiscovery } from "../discovery/discover.js";
import type { DiscoveryResult } from "../discovery/source.js";
import { UsageError } from "../errors.js";
import { expectOption } from "../support/options.js";
import { quote } from "../support/text.js";
import { oneAtATime } from "../support/time.js";
import { isList, isRecord } from "../support/values.js";
import { createLoadContext, type LoadContext, type LoadPolicy } from "./context.js";
import { TESTING, type AnyExtension } from "./extension.js";
import { SHARED_LIVES } from "./instances.js";
import { Listeners } from "./listeners.js";
import { loadSnapshot } from "./load.js";
import type { AnyOptions } from "./options.js";
import { reloadSnapshot, type ReloadResult } from "./reload.js";
import { settingsOf, type Settings } from "./settings.js";
import type { Snapshot } from "./snapshot.js";
import { snapshotOf } from "./test-snapshot.js";

/** The plugins behind one manager, from load through reloads to disposal. */
export class PluginSet {
  /** It is replaced whenever anything changes, so that prepared calls need only compare it. */
  current: Snapshot;
  readonly settings: Settings;
  readonly #context: LoadContext;
  readonly #discover: (() => DiscoveryResult) | undefined;
  readonly #listeners: Listeners;
  /** Reloads and disposal wait for each other. */
  readonly #inTurn = oneAtATime();
  /** Aborts when disposal is asked for, which may be before its turn comes. */
  readonly #closing = new AbortController();
  #disposed = false;

  private constructor(context: LoadContext, current: Snapshot, discover?: () => DiscoveryResult) {
    this.settings = context.settings;
    this.#context = context;
    this.current = current;
    this.#discover = discover;
    this.#listeners = new Listeners(context.settings);
  }

  static async load(options: AnyOptions, policy: LoadPolicy = {}): Promise<PluginSet> {
    const settings = settingsOf(options);
    const discovery = createDiscovery(options, settings.log);
    const discover = (): DiscoveryResult => discovery(settings.namespace);
    const context = createLoadContext(settings, policy, SHARED_LIVES);
    const first = await loadSnapshot(context, { discover, signal: options.signal });
    return new PluginSet(context, first, discover);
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
    for (const { obj, entryPoint } of extensions) context.instances.adopt(obj, entryPoint);
    return new PluginSet(context, snapshotOf(extensions, context));
  }

  get disposed(): boolean {
    return this.#disposed;
  }

  /** The current snapshot, for calling. */
  get live(): Snapshot {
    this.assertLive();
    return this.current;
  }

  assertLive(): void {
    if (this.#disposed) throw this.#disposedError();
  }

  /** Whether a call that began earlier may no longer reach an extension. */
  isGone({ obj }: AnyExtension): boolean {
    return this.#disposed || this.#context.instances.isDisposed(obj);
  }

  onChange(listener: () => unknown): () => void {
    return this.#listeners.add(listener);
  }

  reload(signal: AbortSignal | undefined): Promise<ReloadResult> {
    const discover = this.#discover;
    const closing = this.#closing.signal;
    if (closing.aborted) return Promise.reject(this.#disposedError());
    return this.#inTurn(async () => {
      if (!discover) return { added: [], removed: [], needsRestart: [] };
      const old = this.current;
      const { next, result } = await reloadSnapshot(this.#context, old, { discover, signal });
      this.current = next;
      // A listener may be waiting for the disposal, which is waiting for this. So once a disposal
      // is asked for, that sees to the listeners and to the old instances.
      await this.#listeners.notify(closing);
      const objects = closing.aborted ? [] : old.extensions.map(({ obj }) => obj);
      await this.#context.instances.drop(objects, next.extensions);
      return result;
    });
  }

  dispose(): Promise<void> {
    if (this.#listeners.isCaller) return Promise.resolve();
    if (this.#closing.signal.aborted) return this.#inTurn(async () => {});
    this.#closing.abort();
    return this.#inTurn(async () => {
      this.#disposed = true;
      this.current = { ...this.current };
      await this.#listeners.notifyLast();
      await this.#context.instances.disposeAll(this.current.extensions);
    });
  }

  #disposedError(): UsageError {
    return new UsageError(
      `The manager of ${quote(this.settings.namespace)} has been disposed. Load a new one.`,
    );
  }
}
