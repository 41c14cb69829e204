import { subjectOf } from "../loading/extension.js";
import type { PluginSet } from "../loading/plugin-set.js";
import type { Snapshot } from "../loading/snapshot.js";
import { isClass, isPromise, type Callable } from "../support/values.js";
import { loop } from "./loop.js";
import { planOfMethod } from "./plan.js";

/** The calls of a manager's historic hooks. They are repeated for each plugin that a reload adds. */
export class History {
  readonly #calls: [key: PropertyKey, args: readonly unknown[]][] = [];
  readonly #set: PluginSet;

  constructor(set: PluginSet) {
    this.#set = set;
    set.onSwap = (old, next) => this.#repeat(old, next);
  }

  /** The same call, which is also noted. */
  recording(key: PropertyKey, call: Callable): Callable {
    return (...args) => {
      this.#set.assertLive();
      this.#calls.push([key, args]);
      return call(...args);
    };
  }

  #repeat(old: Snapshot, next: Snapshot): void {
    const { settings } = this.#set;
    const known = new Set(old.extensions.map((extension) => subjectOf(extension, settings)));
    // A class that was not constructed is for the next call to refuse.
    const added = next.extensions.filter(
      (extension) =>
        !known.has(subjectOf(extension, settings)) &&
        (settings.invoke || !isClass(extension.plugin)),
    );
    if (added.length === 0) return;
    // A call that one of these makes reaches the new plugins by itself.
    for (const [key, args] of this.#calls.slice()) {
      const plan = planOfMethod(added, key, this.#set, true);
      const fail = plan.failLate;
      const watch = (index: number, result: unknown): void => {
        if (isPromise(result)) result.catch((error: unknown) => fail(index, error));
      };
      loop({ ...plan, fail, watch }, "discard", [...args]);
    }
  }
}
