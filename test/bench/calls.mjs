// The warm cost of one kind of call. Usage: node calls.mjs <side>
import assert from "node:assert/strict";
import { EventEmitter } from "node:events";
import { createHooks } from "hookable";
import {
  createEntryPoint,
  ExtensionManager,
  HookManager,
  NameDispatchExtensionManager,
} from "longshore";
import tapable from "tapable";

/** Each plugin counts its calls, so that none can be optimised away, and all can be verified. */
const tallies = [];

/** Each has source text of its own, as real plugins do, so that none shares a call site or a shape. */
function distinct(count, source) {
  return Array.from({ length: count }, (_, index) => {
    tallies.push({ calls: 0 });
    // oxlint-disable-next-line no-implied-eval
    return new Function("own", `const tally = own; return ${source(index)}`)(tallies.at(-1));
  });
}
const instances = (count, prefix = "") =>
  distinct(
    count,
    (index) =>
      `new (class P${index} { field${index} = 0; ${prefix} handle(n) { tally.calls++; return n; } })()`,
  );
const BAIL = (index) => `tally.calls++; return ${index === 9 ? "n" : "undefined"};`;
const STEP = () => "tally.calls++; return n + 1;";
const SAME = () => "tally.calls++; return n;";
const bails = () => distinct(10, (index) => `function h${index}(n) { ${BAIL(index)} }`);
const steps = () => distinct(10, (index) => `function h${index}(n) { ${STEP()} }`);

function load(Manager, values, name) {
  const entries = values.map((value, index) =>
    createEntryPoint({ namespace: "bench", name: name ?? `p${index}`, value }),
  );
  return Manager.load({ namespace: "bench", name, sources: [{ find: () => entries }] });
}
const methods = (plugins) => plugins.map((plugin) => plugin.handle.bind(plugin));
function tapped(Hook, functions, tap = "tap", args = ["n"]) {
  const hook = new Hook(args);
  for (const [index, fn] of functions.entries()) hook[tap](`p${index}`, fn);
  return hook;
}
const dispatch = (count) => async () => {
  const manager = await load(NameDispatchExtensionManager, instances(count));
  const names = ["p1", `p${count / 2}`, `p${count - 1}`];
  return { call: (n) => manager.mapMethod(names, "handle", n), plugins: 3, gives: [7, 7, 7] };
};
const TEN = Array.from({ length: 10 }, () => 7);

/** For each strategy: tapable's hook, a method's body, and what a call gives. */
const STRATEGIES = {
  call: [tapable.SyncHook, SAME, TEN],
  first: [tapable.SyncBailHook, BAIL, 7],
  waterfall: [tapable.SyncWaterfallHook, STEP, 17],
  callAsync: [tapable.AsyncSeriesHook, SAME, TEN],
  firstAsync: [tapable.AsyncSeriesBailHook, BAIL, 7],
  waterfallAsync: [tapable.AsyncSeriesWaterfallHook, STEP, 17],
  callParallel: [tapable.AsyncParallelHook, SAME, TEN],
};
const waits = (strategy) => /Async|Parallel/.test(strategy);

/**
 * Plugins with a method for each strategy. All are warmed up, as they would be in a host. tapable has
 * no hook that returns every result, so on the side `filling` its taps add theirs to a list.
 */
const withHooks = (side, strategy) => async () => {
  const all = Object.entries(STRATEGIES);
  const fills = (name) => side === "filling" && name.startsWith("call");
  const plugins = distinct(10, (index) => {
    const members = all.map(([name, [, body]]) => {
      const rest = fills(name)
        ? "(n, list) { tally.calls++; list.push(n); }"
        : `(n) { ${body(index)} }`;
      return `${waits(name) ? "async" : ""} ${name}${rest}`;
    });
    return `new (class P${index} { field${index} = 0; ${members.join(" ")} })()`;
  });
  const theirs = ([name, [Hook]]) => [
    name,
    tapped(
      Hook,
      plugins.map((plugin) => plugin[name].bind(plugin)),
      waits(name) ? "tapPromise" : "tap",
      fills(name) ? ["n", "list"] : ["n"],
    ),
  ];
  const hooks =
    side === "hooks"
      ? (await load(ExtensionManager, plugins)).hooks(
          Object.fromEntries(all.map(([name]) => [name, name])),
        )
      : Object.fromEntries(all.map(theirs));
  const caller = (name) => {
    const method = side === "hooks" ? "" : waits(name) ? ".promise" : ".call";
    const body = fills(name)
      ? `const list = []; ${waits(name) ? "await" : ""} hooks.${name}${method}(n, list); return list;`
      : `return hooks.${name}${method}(n);`;
    const prefix = fills(name) && waits(name) ? "async" : "";
    // oxlint-disable-next-line no-implied-eval
    return new Function("hooks", `return ${prefix} (n) => { ${body} }`)(hooks);
  };
  for (const call of all.map(([name]) => caller(name)))
    for (let n = 0; n < 5_000; n++) await call(n);
  const gives =
    side === "tapable" && strategy.startsWith("call") ? undefined : STRATEGIES[strategy][2];
  return { call: caller(strategy), gives, isAsync: waits(strategy) };
};

const SIDES = {
  ...Object.fromEntries(
    Object.keys(STRATEGIES).flatMap((strategy) =>
      ["hooks", "tapable", "filling"].map((side) => [
        `${side}.${strategy}`,
        withHooks(side, strategy),
      ]),
    ),
  ),
  async bind() {
    const handle = (await load(ExtensionManager, instances(10))).bind("handle", { collect: false });
    return { call: (n) => handle(n) };
  },
  SyncHook() {
    const hook = tapped(tapable.SyncHook, methods(instances(10)));
    return { call: (n) => hook.call(n) };
  },
  async mapMethod() {
    const manager = await load(ExtensionManager, instances(10));
    return { call: (n) => manager.mapMethod("handle", n), gives: TEN };
  },
  EventEmitter() {
    const emitter = new EventEmitter();
    for (const listener of methods(instances(10))) emitter.on("handle", listener);
    return { call: (n) => emitter.emit("handle", n), gives: true };
  },
  async mapMethodAsync() {
    const manager = await load(ExtensionManager, instances(10, "async"));
    return { call: (n) => manager.mapMethodAsync("handle", n), gives: TEN, isAsync: true };
  },
  AsyncSeriesHook() {
    const hook = tapped(tapable.AsyncSeriesHook, methods(instances(10, "async")), "tapPromise");
    return { call: (n) => hook.promise(n), isAsync: true };
  },
  hookable() {
    const hooks = createHooks();
    for (const listener of methods(instances(10, "async"))) hooks.hook("handle", listener);
    return { call: (n) => hooks.callHook("handle", n), isAsync: true };
  },
  async first() {
    const hook = await load(HookManager, bails(), "hook");
    return { call: (n) => hook.first(n), gives: 7 };
  },
  SyncBailHook() {
    const hook = tapped(tapable.SyncBailHook, bails());
    return { call: (n) => hook.call(n), gives: 7 };
  },
  async waterfall() {
    const hook = await load(HookManager, steps(), "hook");
    return { call: (n) => hook.waterfall(n), gives: 17 };
  },
  SyncWaterfallHook() {
    const hook = tapped(tapable.SyncWaterfallHook, steps());
    return { call: (n) => hook.call(n), gives: 17 };
  },
  emitByName() {
    const emitter = new EventEmitter();
    for (const [index, listener] of methods(instances(10)).entries())
      emitter.on(`p${index}`, listener);
    const names = ["p1", "p5", "p9"];
    const call = (n) => {
      for (const name of names) emitter.emit(name, n);
    };
    return { call, plugins: 3, gives: undefined };
  },
  dispatch1000: dispatch(1000),
  dispatch10: dispatch(10),
};

const { call, gives, isAsync, plugins = 10 } = await SIDES[process.argv[2]]();
const BATCH = isAsync ? 20_000 : 200_000;
const kept = { last: undefined };

function batch() {
  for (let n = 0; n < BATCH; n++) kept.last = call(n);
}
async function batchAsync() {
  for (let n = 0; n < BATCH; n++) kept.last = await call(n);
}

const samples = [];
for (let round = 0; round < 25; round++) {
  for (const tally of tallies) tally.calls = 0;
  const started = performance.now();
  await (isAsync ? batchAsync() : batch());
  samples.push(((performance.now() - started) * 1e6) / BATCH);
  assert.equal(
    tallies.reduce((sum, { calls }) => sum + calls, 0),
    BATCH * plugins,
  );
}
const result = await call(7);
if (gives !== undefined) assert.deepEqual(result, gives);
// The first ten rounds warm up.
console.log(JSON.stringify({ ns: samples.slice(10).toSorted((a, b) => a - b)[7] }));
