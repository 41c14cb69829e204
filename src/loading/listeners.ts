import { AsyncLocalStorage } from "node:async_hooks";
import { expectFunction } from "../support/options.js";
import { messageOf, quote } from "../support/text.js";
import { within } from "../support/time.js";
import { ignore } from "../support/values.js";
import type { Settings } from "./settings.js";

/** Those who follow a manager's changes. They are awaited, so that they can let go of a plugin first. */
export class Listeners {
  readonly #listeners = new Set<() => unknown>();
  readonly #settings: Settings;
  #inside: AsyncLocalStorage<true> | undefined;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Whether the caller is a listener that {@link notifyLast} is waiting for. */
  get isCaller(): boolean {
    return this.#inside?.getStore() === true;
  }

  add(listener: () => unknown): () => void {
    expectFunction("listener", listener);
    const own = (): unknown => listener();
    this.#listeners.add(own);
    return () => void this.#listeners.delete(own);
  }

  /** Calls them all, and waits until they end, run out of time, or `signal` aborts. It never rejects. */
  async notify(signal?: AbortSignal): Promise<void> {
    const { namespace, log, disposeTimeout: ms } = this.#settings;
    const complain = (what: string): void =>
      log.error(`A listener for changes to ${quote(namespace)} ${what}`);
    const calls = [...this.#listeners].map(async (listener) => {
      try {
        await listener();
      } catch (error) {
        complain(`failed: ${messageOf(error)}`);
      }
    });
    const timeout = (): void =>
      complain(
        `did not end within ${ms} ms, and is no longer awaited. Do not await \`reload()\` in it, or raise \`disposeTimeout\`.`,
      );
    await within(Promise.all(calls), { ms, signal, timeout }).catch(ignore);
  }

  /** The same, at disposal. Only then are their calls followed, since that slows every promise. */
  async notifyLast(): Promise<void> {
    if (this.#listeners.size === 0) return;
    this.#inside = new AsyncLocalStorage();
    await this.#inside.run(true, () => this.notify());
    this.#inside.disable();
  }
}
