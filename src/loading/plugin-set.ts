import { createDiscovery } from "../discovery/discover.js";
import { describeEntry, type Entry, type EntryPoint } from "../discovery/entry-point.js";
import type { DiscoveryResult } from "../discovery/source.js";
import { clearDiscoveryCache } from "../discovery/sources/package.js";
import { UsageError } from "../errors.js";
import { Injector } from "../injection/injector.js";
import { expectFunction, expectOption } from "../support/options.js";
import { messageOf, quote } from "../support/text.js";
import { oneAtATime } from "../support/time.js";
import { isList, isRecord } from "../support/values.js";
import { TESTING, type AnyExtension } from "./extension.js";
import { Instances } from "./instances.js";
import { assemble, loadSnapshot, type LoadPolicy, type Snapshot } from "./load.js";
import { settingsOf, type AnyOptions, type Settings } from "./options.js";
import type { LoadContext } from "./start.js";

/** What a reload did. */
export interface ReloadResult {
  /** Plugins that are loaded now and were not before. */
  readonly added: readonly EntryPoint[];
  /** Plugins that are gone, and have been disposed. */
  readonly removed: readonly EntryPoint[];
  /** Plugins whose code changed on disk. The old code runs until the process restarts. */
  readonly needsRestart: readonly EntryPoint[];
}

export function createLoadContext(settings: Settings, check?: LoadPolicy["check"]): LoadContext {
  const injector = new Injector(settings.container, settings.invokeArgs);
  return {
    settings,
    injector,
    instances: new Instances(settings.log, settings.timeout),
    check: check as LoadContext["check"],
  };
}

/** The plugins behind one manager, from load through reloads to disposal. */
export class PluginSet {
  /** It is replaced whenever anything changes, so that prepared calls need only compare it. */
  current: Snapshot;
  readonly settings: Settings;
  readonly #context: LoadContext;
  readonly #policy: LoadPolicy;
  readonly #discover: (() => DiscoveryResult) | undefined;
  readonly #listeners = new Set<() => unknown>();
  /** Reloads and disposal wait for each other. */
  readonly #inTurn = oneAtATime();
  #closing = false;
  #disposed = false;

  private constructor(
    context: LoadContext,
    policy: LoadPolicy,
    current: Snapshot,
    discover?: () => DiscoveryResult,
  ) {
    this.settings = context.settings;
    this.#context = context;
    this.#policy = policy;
    this.current = current;
    this.#discover = discover;
  }

  static async load(options: AnyOptions, policy: LoadPolicy = {}): Promise<PluginSet> {
    const settings = settingsOf(options);
    const discovery = createDiscovery(options, settings.log);
    const discover = (): DiscoveryResult => discovery(settings.namespace);
    const context = createLoadContext(settings, policy.check);
    const first = await loadSnapshot(context, { discover, policy, signal: options.signal });
    return new PluginSet(context, policy, first, discover);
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
    const context = createLoadContext(settings);
    const entries = extensions.map(({ entryPoint }) => entryPoint as Entry);
    const found: DiscoveryResult = {
      entries,
      problems: [],
      explain: () => ["This is a test instance."],
    };
    const report = { namespace: settings.namespace, found, problems: [], skipped: [] };
    const timings = { discoverMs: 0, importMs: 0, invokeMs: 0, totalMs: 0 };
    const snapshot = assemble(report, extensions, settings, policy, timings);
    for (const { obj } of snapshot.extensions) context.instances.adopt(obj);
    return new PluginSet(context, policy, snapshot);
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
    clearDiscoveryCache();
    const old = this.current.extensions;
    const running = new Map(old.map((extension) => [extension.entryPoint.id, extension]));
    const needsRestart: Entry[] = [];
    const keep = (entry: Entry): AnyExtension | undefined => {
      const extension = running.get(entry.id);
      const before = extension?.entryPoint as Entry | undefined;
      if (entry.exclusion !== undefined) return undefined;
      const { code } = entry.loader;
      const upgraded =
        before?.loader.code && code && JSON.stringify(before.loader.code) !== JSON.stringify(code);
      if (upgraded || entry.isStale) needsRestart.push(entry);
      return upgraded || before?.fingerprint === entry.fingerprint ? extension : undefined;
    };
    const next = await loadSnapshot(this.#context, {
      discover,
      policy: this.#policy,
      signal,
      keep,
    });

    for (const entry of needsRestart) {
      this.settings.log.warn(
        `${describeEntry(entry)} has changed on disk. Restart the process to run the new code.`,
      );
    }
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
