import { CALLS, isTraced } from "../support/trace.js";
import type { Callable } from "../support/values.js";
import { callOne, traced, type Plan } from "./plan.js";

/**
 * What becomes of the results: all are returned, none is, the first that is defined ends the call,
 * or each that is defined becomes the first argument of the next.
 */
export type Strategy = "collect" | "discard" | "first" | "waterfall";

/** Functions are left out, so that the common result costs one `typeof`. `compile` does the same. */
function mayBePromise(value: unknown): value is PromiseLike<unknown> {
  return (
    typeof value === "object" &&
    value !== null &&
    typeof (value as PromiseLike<unknown>).then === "function"
  );
}

/** Runs a plan. It may change `args`. */
export function loop(given: Plan, strategy: Strategy, args: unknown[]): unknown {
  const plan = isTraced(CALLS) ? traced(given) : given;
  const results: unknown[] = [];
  for (let index = 0; index < plan.targets.length; index++) {
    try {
      plan.check?.(index);
      const result = callOne(plan, index, args);
      if (mayBePromise(result)) plan.watch(index, result);
      if (absorb(strategy, result, results, args)) return result;
    } catch (error) {
      plan.fail(index, error);
    }
  }
  return outcome(strategy, results, args);
}

/** Runs a plan, awaiting each plugin in turn. It may change `args`. */
export async function loopAsync(
  given: Plan,
  strategy: Strategy,
  args: unknown[],
): Promise<unknown> {
  const plan = isTraced(CALLS) ? traced(given) : given;
  const results: unknown[] = [];
  for (let index = 0; index < plan.targets.length; index++) {
    try {
      plan.check?.(index);
      let result = callOne(plan, index, args);
      if (mayBePromise(result)) result = await result;
      if (absorb(strategy, result, results, args)) return result;
    } catch (error) {
      plan.fail(index, error);
    }
  }
  return outcome(strategy, results, args);
}

/** Runs a plan, and returns every result. */
export function collect<R>(plan: Plan, args: unknown[]): R[] {
  return loop(plan, "collect", args) as R[];
}

export function collectAsync<R>(plan: Plan, args: unknown[]): Promise<R[]> {
  return loopAsync(plan, "collect", args) as Promise<R[]>;
}

/** One of the two loops, as a function of the call's arguments. */
export function looping(plan: Plan, strategy: Strategy, isAsync: boolean): Callable {
  return (...args) => (isAsync ? loopAsync : loop)(plan, strategy, args);
}

/** Takes in one result. Returns whether it ends the call. */
function absorb(strategy: Strategy, result: unknown, results: unknown[], args: unknown[]): boolean {
  if (strategy === "collect") results.push(result);
  if (result === undefined) return false;
  if (strategy === "waterfall") args[0] = result;
  return strategy === "first";
}

function outcome(strategy: Strategy, results: unknown[], args: unknown[]): unknown {
  return strategy === "collect" ? results : strategy === "waterfall" ? args[0] : undefined;
}
