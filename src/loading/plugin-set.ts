import { createDiscovery } from "../discovery/discover.js";
import type { Entry } from "../discovery/entry.js";
import { beginReport } from "../discovery/explain.js";
import type { DiscoveryResult } from "../discovery/source.js";
import { UsageError } from "../errors.js";
import { expectFunction, expectOption } from "../support/options.js";
import { messageOf, quote } from "../support/text.js";
import { oneAtATime } from "../support/time.js";
import { isList, isRecord } from "../support/values.js";
import { createLoadContext, type LoadContext, type LoadPolicy } from "./context.js";
import { TESTING, type AnyExtension } from "./extension.js";
import { loadSnapshot } from "./load.js";
import type { AnyOptions } from "./options.js";
import { reloadSnapshot, type ReloadResult } from "./reload.js";
import { settingsOf, type Settings } from "./settings.js";
import { createSnapshot, type Snapshot } from "./snapshot.js";

/** The plugins behind one manager, from load through reloads to disposal. */
export class PluginSet {
  /** It is replaced whenever anything changes, so that prepared calls need only compare it. */
  current: Snapshot;
  readonly settings: Settings;
  readonly #context: LoadContext;
  readonly #discover: (() => DiscoveryResult) | undefined;
  readonly #listeners = new Set<() => unknown>();
  /** Reloads and disposal wait for each other. */
  readonly #inTurn = oneAtATime();
  #closing = false;
  #disposed = false;

  private constructor(context: LoadContext, current: Snapshot, discover?: () => DiscoveryResult) {
    this.settings = context.settings;
    this.#context = context;
    this.current = current;
    this.#discover = discover;
  }

  static async load(options: AnyOptions, policy: LoadPolicy = {}): Promise<PluginSet> {
    const settings = settingsOf(options);
    const discovery = createDiscovery(options, settings.log);
    const discover = (): DiscoveryResult => discovery(settings.namespace);
    const context = createLoadContext(settings, policy);
    const first = await loadSnapshot(context, { discover, signal: options.signal });
    return new PluginSet(context, first, discover);
  }

  /** A set of given extensions, with no discovery. */
  static of(
    extensions: readonly AnyExtension[],
    options: AnyOptions = {},
    policy: LoadPolicy = {},
  ): PluginSet {
    const valid =
      isList(extensions) && extensions.every((item) => isRecord(item) && isRecord(item.entryPoint));
    expectOption(
      valid,
      "extensions",
      "made by fakeExtension from longshore/testing, or by a manager",
      extensions,
    );
    const settings = settingsOf(
      options.contract ? options : { ...options, namespace: options.namespace ?? TESTING },
    );
    const context = createLoadContext(settings, policy);
    const entries = extensions.map(({ entryPoint }) => entryPoint as Entry);
    const found: DiscoveryResult = {
      entries,
      problems: [],
      explain: () => ["This is a test instance."],
    };
    const report = beginReport(settings.namespace, found);
    const timings = { discoverMs: 0, importMs: 0, invokeMs: 0, totalMs: 0 };
    const snapshot = createSnapshot(report, extensions, context, timings);
    for (const { obj } of snapshot.extensions) context.instances.adopt(obj);
    return new PluginSet(context, snapshot);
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

  onChange(listener: () => unknown): () => void {
    expectFunction("listener", listener);
    const own = (): unknown => listener();
    this.#listeners.add(own);
    return () => void this.#listeners.delete(own);
  }

  reload(signal: AbortSignal | undefined): Promise<ReloadResult> {
    if (this.#closing) return Promise.reject(this.#disposedError());
    return this.#inTurn(() => this.#reload(signal));
  }

  dispose(): Promise<void> {
    if (this.#closing) return this.#inTurn(async () => {});
    this.#closing = true;
    return this.#inTurn(async () => {
      this.#disposed = true;
      await this.#publish({ ...this.current });
      await this.#context.instances.dispose(this.current.extensions);
    });
  }

  async #reload(signal: AbortSignal | undefined): Promise<ReloadResult> {
    const discover = this.#discover;
    if (!discover) return { added: [], removed: [], needsRestart: [] };
    const old = this.current.extensions;
    const { next, needsRestart } = await reloadSnapshot(this.#context, this.current, {
      discover,
      signal,
    });
    const [before, after] = [new Set(old), new Set(next.extensions)];
    const added = next.extensions.filter((extension) => !before.has(extension));
    const removed = old.filter((extension) => !after.has(extension));
    await this.#publish(next);
    await this.#context.instances.drop(removed);
    return {
      added: added.map(({ entryPoint }) => entryPoint),
      removed: removed.map(({ entryPoint }) => entryPoint),
      needsRestart,
    };
  }

  /** Listeners are awaited, so that a scheduler lets go of a plugin before it is disposed. */
  async #publish(snapshot: Snapshot): Promise<void> {
    this.current = snapshot;
    const tell = async (listener: () => unknown): Promise<void> => {
      try {
        await listener();
      } catch (error) {
        this.settings.log.error(
          `A listener for changes to ${quote(snapshot.namespace)} failed: ${messageOf(error)}`,
        );
      }
    };
    await Promise.all([...this.#listeners].map(tell));
  }

  #disposedError(): UsageError {
    return new UsageError(
      `The manager of ${quote(this.settings.namespace)} has been disposed. Load a new one.`,
    );
  }
}
