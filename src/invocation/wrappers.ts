import { CALLS, isTraced } from "../support/trace.js";
import { ignore, isThenable, type Callable } from "../support/values.js";
import { callOne, traced, type Plan } from "./plan.js";
import type { Prepared } from "./prepare.js";

/**
 * Puts wrappers around a call, the first outermost. One that fails is left out as any hook is: the
 * result is what the rest gave, and they run only once.
 */
export function wrap(wrappers: Plan, hooks: Prepared, isAsync: boolean): Prepared {
  if (wrappers.targets.length === 0) return hooks;
  const inner: Callable = (...args) => hooks(args.length)(...args);
  const outermost = wrappers.targets.reduceRight<Callable>(
    (rest, _, index) =>
      (...args) => {
        let passed: { result: unknown } | undefined;
        const next = (...given: unknown[]): unknown => {
          passed = { result: rest(...(given.length > 0 ? given : args)) };
          // The wrapper may fail before it has awaited this.
          if (isAsync && isThenable(passed.result)) passed.result.then(undefined, ignore);
          return passed.result;
        };
        const recover = (error: unknown): unknown => {
          wrappers.fail(index, error);
          return passed ? passed.result : rest(...args);
        };
        try {
          const result = callOne(isTraced(CALLS) ? traced(wrappers) : wrappers, index, [
            next,
            ...args,
          ]);
          if (isAsync) return Promise.resolve(result).catch(recover);
          wrappers.watch(index, result);
          return result;
        } catch (error) {
          return isAsync ? Promise.reject(error).catch(recover) : recover(error);
        }
      },
    inner,
  );
  return () => outermost;
}
