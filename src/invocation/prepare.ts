import type { Generation } from "../loading/load.js";
import type { PluginSet } from "../loading/plugin-set.js";
import { CALLS, isTraced } from "../support/trace.js";
import type { Callable } from "../support/values.js";
import { compile } from "./compile.js";
import { loop, loopAsync, type Strategy } from "./loop.js";
import type { Plan } from "./plan.js";

/** A function that is made anew, by `make`, whenever the set is reloaded. */
export function following(set: PluginSet, make: (generation: Generation) => Callable): Callable {
  let seen: Generation | undefined;
  let call: Callable;
  return (...args) => {
    if (seen !== set.current) {
      call = make(set.live);
      seen = set.current;
    }
    return call(...args);
  };
}

/** The fastest function that runs a plan: compiled for each number of arguments, where it can be. */
export function prepare(plan: Plan, strategy: Strategy, isAsync: boolean): Callable {
  const plain: Callable = (...args) => (isAsync ? loopAsync : loop)(plan, strategy, args);
  const byArity: Callable[] = [];
  return (...args) => {
    if (isTraced(CALLS)) return plain(...args);
    return (byArity[args.length] ??= compile(plan, strategy, isAsync, args.length) ?? plain)(
      ...args,
    );
  };
}

/** Turns a throw into a rejection, without the extra turn that an async function would take. */
export function rejecting(call: Callable, args: unknown[]): Promise<never> {
  try {
    return call(...args) as Promise<never>;
  } catch (error) {
    return Promise.reject(error);
  }
}
