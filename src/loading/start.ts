import { violationOf } from "../contract/enforce.js";
import { describe, type Entry } from "../discovery/entry-point.js";
import { Diagnosis, loadError } from "../discovery/modules/failure.js";
import { PluginDisabled } from "../errors.js";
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
import type { Injector } from "./injection/injector.js";
import type { Instances } from "./instances.js";
import type { Settings } from "./options.js";

/** What a plugin's `init` method is passed. */
export interface InitContext {
  /** Aborts if the start times out or the load is aborted. The instance is then disposed. */
  readonly signal: AbortSignal;
}

/** What the loading of one manager's plugins shares. */
export interface Workshop {
  readonly settings: Settings;
  readonly injector: Injector;
  readonly instances: Instances;
  readonly check?: ((extension: AnyExtension) => unknown) | undefined;
}

/** Constructs, enforces, initialises and checks one plugin. If any step fails, it disposes it. */
export async function startOne(
  entry: Entry,
  { plugin, contracts, importMs }: Imported,
  { settings, injector, instances, check }: Workshop,
  signal: AbortSignal | undefined,
): Promise<AnyExtension> {
  const started = now();
  const timeout = (): Error =>
    new Diagnosis(
      `it timed out after ${settings.timeout} ms. Look for a promise that never settles, or raise \`loadTimeout\``,
    );
  const inTime = <T>(work: PromiseLike<T>): Promise<T> =>
    within(work, { ms: Math.max(1, settings.timeout - (now() - started)), signal, timeout });

  let stage = "constructed";
  let obj: unknown;
  let adopted = false;
  let violation: unknown;
  let controller: AbortController | undefined;
  let failure: { reason: unknown } | undefined;
  try {
    const { value, receiver } = plugin;
    if (!settings.invoke) {
      obj = undefined;
    } else if (isClass(value)) {
      obj = new value(...injector.argumentsFor(value, entry));
    } else if (typeof value !== "function") {
      obj = value;
    } else if (
      isThenable((obj = Reflect.apply(value, receiver, injector.argumentsFor(value, entry))))
    ) {
      const answer = Promise.resolve(obj);
      obj = await inTime(answer).catch((error: unknown) => {
        // An answer that comes after all has no other owner.
        answer
          .then(
            (late) => (instances.adopt(late), instances.drop([{ obj: late, entryPoint: entry }])),
            ignore,
          )
          .catch(ignore);
        throw error;
      });
    }
    adopted = settings.invoke;
    const isNew = adopted && instances.adopt(obj);

    const violations = contracts.map((terms) =>
      violationOf(adopted ? obj : value, terms, settings.enforce, entry),
    );
    if (!violations.includes(undefined)) violation = violations[0];
    if (violation) throw violation;

    stage = "initialised";
    if (isNew && isObjectLike(obj) && typeof obj.init === "function") {
      const context: InitContext = {
        // Made on demand, because the first AbortController costs a module load.
        get signal(): AbortSignal {
          controller ??= new AbortController();
          if (failure) controller.abort(failure.reason);
          return controller.signal;
        },
      };
      const ready = (obj.init as Callable)(context);
      // An `init` that returns `this` is not to be waited for, even if the plugin has a `then`.
      if (ready !== obj && isThenable(ready)) await inTime(ready);
    }
    const timings = Object.freeze({ importMs, invokeMs: adopted ? now() - started : 0 });
    const extension = createExtension(entry, plugin, obj, timings);

    stage = "checked";
    const verdict = check ? check(extension) : true;
    if (!(isThenable(verdict) ? await inTime(verdict) : verdict))
      throw new PluginDisabled("the host's `check` turned it down");
    return extension;
  } catch (error) {
    const reason =
      (violation && error === violation) || isDisabled(error)
        ? error
        : loadError(describe(entry), stage, error);
    failure = { reason };
    controller?.abort(reason);
    if (adopted) await instances.drop([{ obj, entryPoint: entry }]);
    throw reason;
  }
}
