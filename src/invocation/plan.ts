import { lacksMethod } from "../contract/optional.js";
import { describeEntry } from "../entry-point.js";
import { UsageError } from "../errors.js";
import { receiverOf, subjectOf, type AnyExtension } from "../loading/extension.js";
import type { Flight } from "../reload/flights.js";
import type { PluginSet } from "../reload/plugin-set.js";
import { expectFunction, expectOption } from "../support/options.js";
import { kindOf, showValue } from "../support/text.js";
import { CALLS, trace } from "../support/trace.js";
import { isClass, isPromise, isRecord, isThenable, type Callable } from "../support/values.js";
import { GONE, handleFailure, logHandlerFailure, type CallFailure } from "./failure.js";

/** Whom to call, how, and what to do when one fails. The loops and the compiler both run it. */
export interface Plan {
  readonly extensions: readonly AnyExtension[];
  /** The functions to call or, with a `key`, the objects whose method that is. */
  readonly targets: readonly unknown[];
  readonly key: PropertyKey | undefined;
  /** Throws if a plugin has been disposed since the call began. */
  readonly check?: (index: number) => void;
  /** Deals with a plugin's error: logs it, or throws it on. */
  readonly fail: (index: number, error: unknown) => void;
  /** The same where there is no caller to throw to. It never throws. */
  readonly failLate: (index: number, error: unknown) => void;
  /** Follows a promise that a synchronous call has got, and gives the one to pass on. */
  readonly watch: (index: number, result: unknown) => unknown;
  /** Notes that an async call has begun, so that a reload can wait for it. */
  readonly begin: () => Flight;
}

/** A plan to call `fn(extension, ...args)`. */
export function planOfFunction(
  extensions: readonly AnyExtension[],
  fn: unknown,
  set: PluginSet,
): Plan {
  expectFunction("fn", fn);
  const targets = extensions.map(
    (extension) =>
      (...args: unknown[]) =>
        (fn as Callable)(extension, ...args),
  );
  return planOf(extensions, targets, undefined, set);
}

/** A plan to call a method of each plugin. If the method is optional, those that lack it are left out. */
export function planOfMethod(
  extensions: readonly AnyExtension[],
  key: unknown,
  set: PluginSet,
  isOptional: boolean = set.settings.contracts[0]?.optional.includes(key as string) ?? false,
): Plan {
  expectOption(
    typeof key === "string" || typeof key === "symbol",
    "method",
    "the name of a method",
    key,
  );
  const targets = extensions.map((extension) => {
    const subject = subjectOf(extension, set.settings);
    if (!isClass(subject) || subject === extension.obj) return subject;
    throw new UsageError(
      `${describeEntry(extension.entryPoint)} is a class that was not constructed, so ${showValue(key)} cannot be called. Set \`invokeOnLoad: true\`.`,
    );
  });
  if (!isOptional) return planOf(extensions, targets, key as PropertyKey, set);
  const has = targets.map((target, index) =>
    hasMethod(target, key as PropertyKey, extensions[index]!, set),
  );
  const kept = (_: unknown, index: number): boolean => has[index]!;
  return planOf(extensions.filter(kept), targets.filter(kept), key as PropertyKey, set);
}

/** To leave a method out is fine. To be a kind of thing that has none is most likely a mistake. */
function hasMethod(
  target: unknown,
  key: PropertyKey,
  { entryPoint }: AnyExtension,
  { settings }: PluginSet,
): boolean {
  if (!lacksMethod(target, key)) return true;
  const isFunction = typeof target === "function";
  if (
    isFunction
      ? Object.values(target).some((value) => typeof value === "function")
      : isRecord(target)
  )
    return false;
  const fix =
    isFunction && !settings.invoke
      ? "If it is a factory, set `invokeOnLoad: true`"
      : "Make it one object with methods";
  settings.log.warnOnce(
    `${describeEntry(entryPoint)} is ${kindOf(target)}, so it has no hooks. ${fix}.`,
  );
  return false;
}

/** A plan to call plugins that are functions. For wrappers, `inside` is all that they may go on to call. */
export function planOfHooks(
  extensions: readonly AnyExtension[],
  set: PluginSet,
  inside?: readonly AnyExtension[],
): Plan {
  const targets = extensions.map((extension) => {
    const hook = subjectOf(extension, set.settings);
    if (typeof hook !== "function" || (isClass(hook) && String(hook).startsWith("class"))) {
      return () => {
        throw new UsageError(
          `${describeEntry(extension.entryPoint)} is ${showValue(hook)}, not a function. Point its target at a function, or call it with \`mapMethod\`.`,
        );
      };
    }
    const receiver = hook === extension.plugin ? receiverOf(extension) : undefined;
    return receiver === undefined ? hook : (hook as Callable).bind(receiver);
  });
  return planOf(extensions, targets, undefined, set, inside);
}

/** A plan to call `given`, which has a function for each extension or, with a `key`, an object with that method. */
export function planOf(
  extensions: readonly AnyExtension[],
  given: readonly unknown[],
  key: PropertyKey | undefined,
  set: PluginSet,
  alsoHeld?: readonly AnyExtension[],
): Plan {
  const snapshot = set.current;
  const { withdrawn } = snapshot;
  const targets = withdrawn
    ? extensions.map((extension, index) => refusing(withdrawn.get(extension), key) ?? given[index])
    : given;
  const check = (index: number): void => {
    if (set.current !== snapshot && set.isGone(extensions[index]!)) throw GONE;
  };
  const failure = (index: number, thrown: unknown): CallFailure => ({
    extension: extensions[index]!,
    target: targets[index],
    key,
    thrown,
  });
  const fail = (index: number, thrown: unknown): void =>
    handleFailure(set, failure(index, thrown), set.settings.propagate);
  const failLate = (index: number, thrown: unknown): void => {
    try {
      handleFailure(set, failure(index, thrown), false);
    } catch (error) {
      logHandlerFailure(set, extensions[index]!, error);
    }
  };
  const watch = (index: number, result: unknown): unknown => {
    if (!isPromise(result)) return result;
    const flight = set.flights.begin(
      alsoHeld ? [extensions[index]!, ...alsoHeld] : [extensions[index]!],
    );
    const { propagate } = set.settings;
    // To follow a promise marks its rejection as handled. If it is the caller's to handle, the caller
    // gets a new promise, unless this one has more to it than a promise has.
    const passesOn = propagate && isBare(result);
    // The `then` of a subclass may start work, which is the caller's to decide if it gets the errors.
    // oxlint-disable-next-line unbound-method
    const { then } = propagate ? Promise.prototype : result;
    const followed = then.call(
      result,
      (value: unknown) => (flight.end(), value),
      (error: unknown) => {
        flight.end();
        if (!propagate) return failLate(index, error);
        set.failures.note(extensions[index]!, key, error);
        if (passesOn) throw error;
      },
    );
    return passesOn ? followed : result;
  };
  const held = alsoHeld ? [...extensions, ...alsoHeld] : extensions;
  const begin = (): Flight => set.flights.begin(held);
  return { extensions, targets, key, check, fail, failLate, watch, begin };
}

/** What stands for a plugin that a reload has withdrawn, so that a call to it fails and is not passed over. */
function refusing(error: unknown, key: PropertyKey | undefined): unknown {
  if (!error) return undefined;
  const refuse = (): never => {
    throw error;
  };
  return key === undefined ? refuse : { [key]: refuse };
}

function isBare(promise: Promise<unknown>): boolean {
  return promise.constructor.name === "Promise" && Object.keys(promise).length === 0;
}

/** Calls one plugin of a plan. */
export function callOne({ targets, key }: Plan, index: number, args: readonly unknown[]): unknown {
  const target = targets[index];
  return key === undefined
    ? (target as Callable)(...args)
    : (target as Record<PropertyKey, Callable>)[key]!(...args);
}

/** The same plan, with each call published on the `longshore.call` tracing channel. */
export function traced(plan: Plan, isAsync: boolean): Plan {
  const call = (index: number, args: unknown[]): unknown => {
    const result = callOne(plan, index, args);
    // A trace follows only real promises, since `then` may start work. An async call starts that anyway.
    return isAsync && isThenable(result) ? Promise.resolve(result) : result;
  };
  const targets = plan.extensions.map(
    (extension, index) =>
      (...args: unknown[]) =>
        trace(CALLS, { extension, method: plan.key, args }, () => call(index, args)),
  );
  return { ...plan, targets, key: undefined };
}
