import { CALLS, isTraced } from "../support/trace.js";
import { ignore, type Callable } from "../support/values.js";
import { FAILED, looping, type Strategy } from "./loop.js";
import type { Plan } from "./plan.js";

/** Beyond these the function would be too large for the engine to optimise. */
const MOST_PLUGINS = 128;
const MOST_ARGUMENTS = 16;

/** Source for before the calls, after the result `r` of plugin `i`, and after the last. `give` ends the call. */
type Parts = [start: string, step: (i: number) => string, end: string];

const STRATEGIES: Record<Exclude<Strategy, "parallel">, (give: string, size: number) => Parts> = {
  // A list costs least when it is made at once, at the end.
  collect(give, size) {
    const all = Array.from({ length: size }, (_, i) => `r${i}`);
    return [
      `let ${[...all.map((name) => `${name} = FAILED`), "n = 0"].join(", ")};`,
      (i) => `r${i} = r; n++;`,
      `${give}(n === ${size} ? [${all.join(", ")}] : withoutFailed([${all.join(", ")}]));`,
    ];
  },
  discard: (give) => ["", () => "", `${give}(undefined);`],
  first: (give) => ["", () => `if (r !== undefined) ${give}(r);`, `${give}(undefined);`],
  waterfall: (give) => ["", () => "if (r !== undefined) a0 = r;", `${give}(a0);`],
};

/** Async calls have these in place: as functions they would use up what the engine is willing to inline. */
const IS_THENABLE = 'typeof r === "object" && r !== null && typeof (t = r.then) === "function"';
const AS_PROMISE = "(t === then ? r : Promise.resolve(r))";

/** Nothing can be disposed within a synchronous call, so it needs no `check`. */
function syncBody(calls: readonly string[], [start, step, end]: Parts): string {
  const guarded = calls.map(
    (call, i) =>
      `try { ${call} if (typeof r === "object" && hasThen(r)) r = watch(${i}, r); ${step(i)} } catch (error) { fail(${i}, error); }`,
  );
  return `let r; ${start} ${guarded.join("\n")} ${end}`;
}

/**
 * It uses callbacks, because to resume an async function costs more. `next` calls a plugin at an even
 * step, and takes its result at an odd one. Only the calls are unrolled: one `then` for all of them is faster.
 */
function asyncBody(calls: readonly string[], [start, step, end]: Parts): string {
  return `return new Promise((resolve, reject) => {
    const flight = begin();
    ${start}
    const failed = (error) => { try { fail(flight.step++ >> 1, error); } catch (thrown) { return flight.end(), reject(thrown); } next(); };
    const next = (r) => {
      try {
        for (let t, at = flight.step; ; ) {
          if (at & 1) { at++; ${step(0)} }
          if (at === ${2 * calls.length}) { ${end} }
          flight.step = ++at;
          if (flight.isLate) check(at >> 1);
          switch (at >> 1) { ${calls.map((call, i) => `case ${i}: ${call} break;`).join("\n")} }
          if (${IS_THENABLE}) return void ${AS_PROMISE}.then(next, failed);
        }
      } catch (error) { failed(error); }
    };
    next();
  });`;
}

/** An async call fills a list as it goes, since variables would have to live in a closure. */
function collectInList(give: string, size: number): Parts {
  return [
    `const out = new Array(${size}); let n = 0;`,
    () => "out[n++] = r;",
    `${give}(n === ${size} ? out : out.slice(0, n));`,
  ];
}

function parallelBody(calls: readonly string[]): string {
  const starts = calls.map(
    (call, i) => `try {
      check(${i}); ${call}
      if (${IS_THENABLE}) ${AS_PROMISE}.then((r) => { out[${i}] = r; done(); }, (error) => failed(${i}, error));
      else { out[${i}] = r; left--; }
    } catch (error) { failed(${i}, error); }`,
  );
  return `return new Promise((resolve, reject) => {
    const out = new Array(${calls.length});
    const flight = begin();
    flight.results = out;
    let r, t, left = ${calls.length + 1}, hasFailed = false, isOver = false;
    const done = () => { if (--left === 0) flight.end(), resolve(hasFailed ? withoutFailed(out) : out); };
    const failed = (i, error) => {
      try { (isOver ? failLate : fail)(i, error); } catch (thrown) { isOver = true; reject(thrown); }
      out[i] = FAILED; hasFailed = true; done();
    };
    ${starts.join("\n")}
    done();
  });`;
}

function bodyOf(calls: readonly string[], strategy: Strategy, isAsync: boolean): string {
  if (strategy === "parallel") return parallelBody(calls);
  const partsOf = isAsync && strategy === "collect" ? collectInList : STRATEGIES[strategy];
  const parts = partsOf(isAsync ? "return flight.end(), resolve" : "return ", calls.length);
  return (isAsync ? asyncBody : syncBody)(calls, parts);
}

let forbidden = false;
let serial = 0;

/**
 * Unrolls a plan into a function that behaves as its loop does, for a fixed number of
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
  const { targets, key, check = ignore, fail, failLate, watch, begin } = plan;
  if (targets.length > MOST_PLUGINS || arity > MOST_ARGUMENTS) return undefined;
  if (strategy === "waterfall" && arity === 0) return undefined;

  const args = Array.from({ length: arity }, (_, i) => `a${i}`).join(", ");
  const calls = targets.map((_, i) => `r = t${i}${key === undefined ? "" : "[key]"}(${args});`);
  const source = `
    const { key, check, fail, failLate, watch, begin, isTraced, CALLS, FAILED, plain } = scope;
    const [${targets.map((_, i) => `t${i}`).join(", ")}] = scope.targets;
    const hasThen = (r) => r !== null && typeof r.then === "function";
    const withoutFailed = (results) => results.filter((r) => r !== FAILED);
    const { then } = Promise.prototype;
    return function (${args}) {
      if (isTraced(CALLS)) return plain(${args});
      ${bodyOf(calls, strategy, isAsync)}
    };`;
  const plain = looping(plan, strategy, isAsync);
  const scope = {
    targets,
    key,
    check,
    fail,
    failLate,
    watch,
    begin,
    isTraced,
    CALLS,
    FAILED,
    plain,
  };
  return generate(source, scope);
}

/** Calls what `pick` gives. A plain closure would share its call site with all others, and none could be inlined. */
export function withOwnSite(pick: (arity: number) => Callable): Callable | undefined {
  return generate("return (...args) => scope(args.length)(...args);", pick);
}

/** Runs source text, which sees `scope` and returns a function. Nothing if the runtime forbids that. */
function generate(source: string, scope: object): Callable | undefined {
  if (forbidden) return undefined;
  try {
    // The serial number stops the engine from sharing type feedback between equal sources.
    // oxlint-disable-next-line no-implied-eval
    return (new Function("scope", `"use strict"; // ${++serial}\n${source}`) as Callable)(
      scope,
    ) as Callable;
  } catch (error) {
    if (error instanceof SyntaxError) throw error;
    forbidden = true;
    return undefined;
  }
}
