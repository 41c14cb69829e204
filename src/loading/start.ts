import { violationOf } from "../contract/enforce.js";
import type { Entry } from "../discovery/entry.js";
import { PluginDisabled, type LongshoreError } from "../errors.js";
import { muteDuplicateOf } from "../modules/duplicate-rejection.js";
import { ExplainedError, loadError } from "../modules/failure.js";
import type { Box } from "../support/box.js";
import { now, within } from "../support/time.js";
import { ignore, isObjectLike, isPromise, isThenable, type Callable } from "../support/values.js";
import { asFailure, type Candidate, type Imported } from "./candidate.js";
import { construct } from "./construct.js";
import type { LoadContext } from "./context.js";
import { createExtension, type AnyExtension } from "./extension.js";
import { traceLoad } from "./import.js";

/** What a plugin's `init` method is passed. */
export interface InitContext {
  /** Aborts if the start fails, times out or is aborted. The instance is then disposed. */
  readonly signal: AbortSignal;
}

/** Starts a candidate that has been imported, which gives it an extension or a failure. */
export async function startPlugin(
  candidate: Candidate,
  context: LoadContext,
  signal: AbortSignal | undefined,
): Promise<void> {
  const { entry, imported } = candidate;
  if (!imported) return;
  try {
    const work = (): Promise<AnyExtension> => start(entry, imported, context, signal);
    candidate.extension = await traceLoad(entry, "start", work);
  } catch (error) {
    candidate.failure = asFailure(entry, error);
  }
}

/** Constructs, enforces, initialises and checks one plugin. If any step fails, it disposes it. */
async function start(
  entry: Entry,
  { plugin, contracts, importMs }: Imported,
  { settings, policy: { check }, injector, instances }: LoadContext,
  signal: AbortSignal | undefined,
): Promise<AnyExtension> {
  const began = now();
  /** The steps share one time limit. */
  const inTime = <T>(work: PromiseLike<T>): Promise<T> =>
    within(work, {
      ms: Math.max(1, settings.timeout - (now() - began)),
      signal,
      timeout: () =>
        new ExplainedError(
          `it timed out after ${settings.timeout} ms. Look for a promise that never settles, or raise \`loadTimeout\``,
        ),
    });
  const drop = (obj: unknown): Promise<void> => instances.drop([{ obj, entryPoint: entry }]);
  let stage = "constructed";
  let instance: Box | undefined;
  let controller: AbortController | undefined;
  let violation: LongshoreError | undefined;
  try {
    if (settings.invoke) {
      const made = construct(plugin, (target) => injector.argumentsFor(target, entry));
      instance = !isPromise(made)
        ? made
        : await inTime(made).catch((error: unknown) => {
            // An answer that comes after all has no other owner.
            made.then(({ value }) => (instances.adopt(value), drop(value)), ignore);
            throw error;
          });
    }
    const obj = instance?.value;
    const isNew = instance !== undefined && instances.adopt(obj);

    const subject = (instance ?? plugin).value;
    const violations = contracts.map((spec) => violationOf(subject, spec, settings.enforce, entry));
    if (!violations.includes(undefined)) violation = violations[0];
    if (violation) throw violation;

    stage = "initialised";
    if (isNew && isObjectLike(obj) && typeof obj.init === "function") {
      controller = new AbortController();
      const ready = (obj.init as Callable)({ signal: controller.signal } satisfies InitContext);
      // An `init` that returns `this` is not to be waited for, even if the plugin has a `then`.
      if (ready !== obj && isThenable(ready)) await inTime(ready);
    }

    stage = "checked";
    const timings = Object.freeze({ importMs, invokeMs: instance ? now() - began : 0 });
    const extension = createExtension(entry, plugin, obj, timings);
    const verdict = check ? check(extension as never) : true;
    if (isThenable(verdict) ? await inTime(verdict) : verdict) return extension;
    throw new PluginDisabled("the host's `check` turned it down");
  } catch (error) {
    muteDuplicateOf(error);
    const failure = violation ?? loadError(entry, stage, error);
    controller?.abort(failure);
    if (instance) await drop(instance.value);
    throw failure;
  }
}
