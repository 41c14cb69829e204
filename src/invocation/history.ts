import { subjectOf, type AnyExtension } from "../loading/extension.js";
import type { PluginSet } from "../reload/plugin-set.js";
import type { Snapshot } from "../loading/snapshot.js";
import { quote } from "../support/text.js";
import { endsWithin } from "../support/time.js";
import { isClass, isPromise, type Callable } from "../support/values.js";
import { loop } from "./loop.js";
import type { Plan } from "./plan.js";

/** Makes the plan of one hook, for any of a manager's plugins. */
export type Planner = (extensions: readonly AnyExtension[]) => Plan;

type Call = readonly [planner: Planner, args: readonly unknown[]];

/** The calls of a manager's historic hooks. They are repeated for each plugin that a reload adds. */
export class History {
  readonly #calls: Call[] = [];
  readonly #set: PluginSet;
  /** The repeats that are still to be made. They are made up as they are needed, since there may be millions. */
  #owed: Iterator<() => void, undefined> | undefined;

  constructor(set: PluginSet) {
    this.#set = set;
    set.onSwap = (old, next) => this.#repeat(old, next);
  }

  /** The same call, which is also noted. */
  recording(planner: Planner, call: Callable): Callable {
    return (...args) => {
      this.#set.assertLive();
      // A repeat may itself make a call, which must not overtake the earlier ones.
      this.#catchUp();
      this.#calls.push([planner, args]);
      return call(...args);
    };
  }

  /** Makes the repeats at once, and resolves when those that are async have ended. */
  async #repeat(old: Snapshot, next: Snapshot): Promise<void> {
    const { settings } = this.#set;
    const known = new Set(old.extensions.map((extension) => subjectOf(extension, settings)));
    // A class that was not constructed is for the next call to refuse.
    const added = next.extensions.filter(
      (extension) =>
        !known.has(subjectOf(extension, settings)) &&
        (settings.invoke || !isClass(extension.plugin)),
    );
    let pending = 1;
    let end!: () => void;
    const ended = new Promise<void>((resolve) => (end = resolve));
    const done = (): unknown => --pending === 0 && end();
    const planOf = (extension: AnyExtension, planner: Planner): Plan => {
      const plan = planner([extension]);
      const fail = plan.failLate;
      const watch = (index: number, result: unknown): void => {
        if (!isPromise(result)) return;
        pending++;
        result.then(done, (error: unknown) => (fail(index, error), done()));
      };
      return { ...plan, fail, watch };
    };
    if (added.length > 0) this.#owed = repeatsOf([...this.#calls], added, planOf);
    this.#catchUp();
    done();
    if (pending > 0 && !(await endsWithin(ended, settings.timeout)))
      settings.log.warn(
        `A historic hook of a new ${quote(settings.namespace)} plugin has not ended after ${settings.timeout} ms, and the reload goes on. Look for a promise that never settles, or raise \`loadTimeout\`.`,
      );
  }

  #catchUp(): void {
    for (let repeat; (repeat = this.#owed?.next().value);) repeat();
    this.#owed = undefined;
  }
}

function* repeatsOf(
  calls: readonly Call[],
  extensions: readonly AnyExtension[],
  planOf: (extension: AnyExtension, planner: Planner) => Plan,
): Generator<() => void, undefined> {
  const plans = new Map<Planner, Plan[]>();
  for (const [planner, args] of calls) {
    if (!plans.has(planner))
      plans.set(
        planner,
        planner(extensions).extensions.map((extension) => planOf(extension, planner)),
      );
    for (const plan of plans.get(planner)!) yield () => loop(plan, "discard", [...args]);
  }
}
