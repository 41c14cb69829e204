import { CALLS, isTraced } from "../support/trace.js";
import { ignore, type Callable } from "../support/values.js";
import { looping, type Strategy } from "./loop.js";
import type { Plan } from "./plan.js";

/** Beyond these the function would be too large for the engine to optimise. */
const MOST_PLUGINS = 128;
const MOST_ARGUMENTS = 16;

/** Source for before the calls, after each result `r`, and after the last. `give` ends the call. */
type Parts = [start: string, step: string, end: string];

const STRATEGIES: Record<Strategy, (give: string, size: number) => Parts> = {
  collect: (give, size) => [
    `const out = [${"undefined,".repeat(size)}]; let n = 0;`,
    "out[n++] = r;",
    `if (n < ${size}) out.length = n; ${give}(out);`,
  ],
  discard: (give) => ["", "", `${give}(undefined);`],
  first: (give) => ["", `if (r !== undefined) ${give}(r);`, `${give}(undefined);`],
  waterfall: (give) => ["", "if (r !== undefined) a0 = r;", `${give}(a0);`],
};

/** Nothing can be disposed within a synchronous call, so it needs no `check`. */
function syncBody(calls: readonly string[], [start, step, end]: Parts): string {
  const guarded = calls.map(
    (call, i) =>
      `try { ${call} if (typeof r === "object" && hasThen(r)) watch(${i}, r); ${step} } catch (error) { fail(${i}, error); }`,
  );
  return `let r; ${start} ${guarded.join("\n")} ${end}`;
}

/** Callbacks, because resuming an async function costs more. */
function asyncBody(calls: readonly string[], [start, step, end]: Parts): string {
  return `return new Promise((resolve, reject) => {
    let i = 0; ${start}
    const got = (r) => { ${step} next(); };
    const failed = (error) => { try { fail(i - 1, error); } catch (thrown) { return reject(thrown); } next(); };
    function next() {
      for (let r; ; ) {
        try {
          switch (i++) { ${calls.map((call, i) => `case ${i}: check(${i}); ${call} break;`).join("\n")} default: ${end} }
          if (typeof r === "object" && r !== null && typeof r.then === "function") {
            return (r.then === Promise.prototype.then ? r : Promise.resolve(r)).then(got, failed);
          }
        } catch (error) { return failed(error); }
        ${step}
      }
    }
    next();
  });`;
}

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
  const { targets, key, check = ignore, fail, watch } = plan;
  if (forbidden || targets.length > MOST_PLUGINS || arity > MOST_ARGUMENTS) return undefined;
  if (strategy === "waterfall" && arity === 0) return undefined;

  const args = Array.from({ length: arity }, (_, i) => `a${i}`).join(", ");
  const calls = targets.map((_, i) => `r = t${i}${key === undefined ? "" : "[key]"}(${args});`);
  const parts = STRATEGIES[strategy](isAsync ? "return resolve" : "return ", targets.length);
  // The serial number stops the engine from sharing type feedback between equal sources.
  const source = `"use strict"; // ${++serial}
    const { key, check, fail, watch, isTraced, CALLS, plain } = scope;
    const [${targets.map((_, i) => `t${i}`).join(", ")}] = scope.targets;
    const hasThen = (r) => r !== null && typeof r.then === "function";
    return function (${args}) {
      if (isTraced(CALLS)) return plain(${args});
      ${(isAsync ? asyncBody : syncBody)(calls, parts)}
    };`;
  const plain = looping(plan, strategy, isAsync);
  const scope = { targets, key, check, fail, watch, isTraced, CALLS, plain };
  try {
    // oxlint-disable-next-line no-implied-eval
    return (new Function("scope", source) as Callable)(scope) as Callable;
  } catch (error) {
    if (error instanceof SyntaxError) throw error;
    forbidden = true;
    return undefined;
  }
}
