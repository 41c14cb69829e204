import { CALLS, isTraced } from "../support/trace.js";
import type { Callable } from "../support/values.js";
import { looping, type Strategy } from "./loop.js";
import type { Plan } from "./plan.js";

/** Beyond these the function would be too large for the engine to optimise. */
const MOST_PLUGINS = 128;
const MOST_ARGUMENTS = 16;

const STRATEGIES: Record<Strategy, [start: string, step: string, end: string]> = {
  collect: [
    "const out = new Array(size); let n = 0;",
    "out[n++] = r;",
    "if (n < size) out.length = n; return out;",
  ],
  discard: ["", "", ""],
  first: ["", "if (r !== undefined) return r;", ""],
  waterfall: ["", "if (r !== undefined) a0 = r;", "return a0;"],
};

let forbidden = false;
let serial = 0;

/**
 * Unrolls a plan into a function that behaves as `loop` or `loopAsync` does, for a fixed number of
 * arguments. Each plugin gets a call site of its own, which the engine can inline; in a loop they
 * all share one. Only numbers go into the source: the method's name is passed in as a value.
 *
 * Returns nothing where the plan does not suit, or the runtime forbids generated code.
 */
export function compile(
  plan: Plan,
  strategy: Strategy,
  isAsync: boolean,
  arity: number,
): Callable | undefined {
  const { targets, key, fail, watch } = plan;
  if (forbidden || targets.length > MOST_PLUGINS || arity > MOST_ARGUMENTS) return undefined;
  if (strategy === "waterfall" && arity === 0) return undefined;

  const [start, step, end] = STRATEGIES[strategy];
  const args = Array.from({ length: arity }, (_, index) => `a${index}`).join(", ");
  const calls = targets.map(
    (_, index) => `try {
      r = t${index}${key === undefined ? "" : "[key]"}(${args});
      if (typeof r === "object" && r !== null && typeof r.then === "function") ${isAsync ? "r = await r" : `watch(${index}, r)`};
      ${step}
    } catch (error) { fail(${index}, error); }`,
  );
  // The serial number stops the engine from sharing type feedback between equal sources.
  const source = `"use strict"; // ${++serial}
    const [key, fail, watch, size, isTraced, channels, plain, ${targets.map((_, index) => `t${index}`).join(", ")}] = values;
    return ${isAsync ? "async " : ""}function (${args}) {
      if (isTraced(channels)) return plain(${args});
      let r; ${start} ${calls.join("\n")} ${end}
    };`;
  const values = [
    key,
    fail,
    watch,
    targets.length,
    isTraced,
    CALLS,
    looping(plan, strategy, isAsync),
    ...targets,
  ];
  try {
    // oxlint-disable-next-line no-implied-eval
    return (new Function("values", source) as Callable)(values) as Callable;
  } catch (error) {
    if (error instanceof SyntaxError) throw error;
    forbidden = true;
    return undefined;
  }
}
