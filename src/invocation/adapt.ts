import { describeEntry } from "../entry-point.js";
import { UsageError } from "../errors.js";
import { subjectOf, type AnyExtension } from "../loading/extension.js";
import type { PluginSet } from "../reload/plugin-set.js";
import { kindOf, quote } from "../support/text.js";
import { ignore, isPromise, isRecord, type Callable } from "../support/values.js";
import { planOf, type Plan } from "./plan.js";

/** The `adapt` of a host, with no types. */
export type Adapt = (extension: AnyExtension, hook: string) => unknown;

interface Adapted {
  readonly run: Callable;
  readonly priority: number;
}

/** What a host's `adapt` has made of each plugin's hooks. It asks again after each load. */
export class Adapter {
  readonly #set: PluginSet;
  readonly #hooks: readonly string[];
  readonly #adapt: Adapt;
  readonly #byLoad = new WeakMap<object, Map<AnyExtension, (Adapted | undefined)[]>>();

  constructor(set: PluginSet, hooks: readonly string[], adapt: Adapt) {
    this.#set = set;
    this.#hooks = hooks;
    this.#adapt = adapt;
    for (const extension of set.live.extensions) this.#hooksOf(extension);
  }

  /** A plan to call a hook, with the highest priority first. */
  plan(extensions: readonly AnyExtension[], hook: string): Plan {
    const index = this.#hooks.indexOf(hook);
    const calls = extensions
      .flatMap((extension) => {
        const adapted = this.#hooksOf(extension)[index];
        return adapted ? { extension, ...adapted } : [];
      })
      .toSorted((a, b) => b.priority - a.priority || 0);
    return planOf(
      calls.map(({ extension }) => extension),
      calls.map(({ run }) => ({ [hook]: run })),
      hook,
      this.#set,
    );
  }

  #hooksOf(extension: AnyExtension): (Adapted | undefined)[] {
    // The snapshots of one reload share their report.
    const { report } = this.#set.current;
    if (!this.#byLoad.has(report)) this.#byLoad.set(report, new Map());
    const known = this.#byLoad.get(report)!;
    if (!known.has(extension))
      known.set(
        extension,
        this.#hooks.map((hook) => this.#ask(extension, hook)),
      );
    return known.get(extension)!;
  }

  /** A plugin that cannot be adapted fails at each call of that hook, so that the others still run. */
  #ask(extension: AnyExtension, hook: string): Adapted | undefined {
    try {
      const answer = this.#adapt.call(undefined, extension, hook);
      if (!answer) return undefined;
      const { run, priority = 0 } = isRecord(answer) ? answer : { run: answer };
      if (typeof run !== "function" || typeof priority !== "number" || Number.isNaN(priority))
        throw wrongAnswer(extension, hook, answer);
      return { run: (run as Callable).bind(subjectOf(extension, this.#set.settings)), priority };
    } catch (error) {
      const run = (): never => {
        throw error;
      };
      return { run, priority: 0 };
    }
  }
}

function wrongAnswer({ entryPoint }: AnyExtension, hook: string, answer: unknown): UsageError {
  if (isPromise(answer)) answer.catch(ignore);
  return new UsageError(
    `${describeEntry(entryPoint)} has no usable hook ${quote(hook)}, because \`adapt\` returned ${kindOf(answer)} for it. ` +
      "Return a function, `undefined`, or { run, priority } with a function and a number.",
  );
}
