import { membersOf } from "../contract/contract.js";
import { nearMisses } from "../contract/optional.js";
import { UsageError } from "../errors.js";
import { subjectOf } from "../loading/extension.js";
import type { PluginSet } from "../reload/plugin-set.js";
import { toCallIn, type Snapshot } from "../loading/snapshot.js";
import { expectFunction, expectOption } from "../support/options.js";
import { didYouMean, kindOf, quote, showValue } from "../support/text.js";
import { warnOfUnknown } from "../support/unknown-options.js";
import { isRecord, type Callable } from "../support/values.js";
import { Adapter, type Adapt } from "./adapt.js";
import { History, type Planner } from "./history.js";
import type { Strategy } from "./loop.js";
import { planOfMethod } from "./plan.js";
import { prepare, recompileForHost } from "./prepare.js";
import type { HookStrategy } from "./types.js";

/** For each strategy of a host's: what the loop does with the results, and whether it waits. */
export const HOOK_STRATEGIES: Readonly<
  Record<HookStrategy, readonly [Strategy, isAsync: boolean]>
> = {
  call: ["collect", false],
  callAsync: ["collect", true],
  callParallel: ["parallel", true],
  first: ["first", false],
  firstAsync: ["first", true],
  waterfall: ["waterfall", false],
  waterfallAsync: ["waterfall", true],
  historic: ["collect", false],
};

const histories = new WeakMap<PluginSet, History>();

/** A prepared function for each hook, which calls that method of the plugins that have it. */
export function prepareHooks(
  set: PluginSet,
  strategies: unknown,
  options: { readonly adapt?: Adapt | undefined },
): Readonly<Record<string, Callable>> {
  expectOption(
    kindOf(strategies) === "an object",
    "strategies",
    'an object such as { transform: "waterfall" }',
    strategies,
  );
  const given = Object.entries(strategies as object).map(
    ([name, strategy]) => [name, expectStrategy(name, strategy)] as const,
  );
  const names = given.map(([name]) => name);
  const { settings } = set;
  warnOfUnknown("hooks", options, { adapt: true }, settings.log);
  const adapt = isRecord(options) ? options.adapt : undefined;
  if (adapt !== undefined) expectFunction("adapt", adapt);

  for (const name of settings.invoke ? names : [])
    if (name === "dispose" || (name === "init" && settings.callInit))
      settings.log.warnOnce(
        `Longshore calls each plugin's ${name}() itself, so as a hook it runs twice. Give the hook another name${name === "init" ? ", or set `callInit: false`" : ""}.`,
      );

  const adapter = adapt && new Adapter(set, names, adapt);
  // With `adapt`, a hook need not be a method of that name, so no name can be called a typo.
  const warnOfTypos = adapter ? undefined : typoWarner(set, names);

  const hookOf = (name: string, chosen: HookStrategy): Callable => {
    const [strategy, isAsync] = HOOK_STRATEGIES[chosen];
    const planner: Planner = (extensions) =>
      adapter ? adapter.plan(extensions, name) : planOfMethod(extensions, name, set, true);
    const call = recompileForHost(set, isAsync, (snapshot) => {
      warnOfTypos?.(snapshot, [name]);
      // A plugin that is withdrawn gets a historic call when it comes back.
      const extensions = chosen === "historic" ? snapshot.extensions : toCallIn(snapshot);
      return prepare(planner(extensions), strategy, isAsync);
    });
    if (chosen !== "historic") return call;
    if (!histories.has(set)) histories.set(set, new History(set));
    return histories.get(set)!.recording(planner, call);
  };
  return Object.freeze(
    Object.fromEntries(given.map(([name, strategy]) => [name, hookOf(name, strategy)])),
  );
}

/** Warns of hooks and methods that look misspelt. It returns a function that does so again after a reload. */
function typoWarner(
  set: PluginSet,
  names: readonly string[],
): (snapshot: Snapshot, hooks: readonly string[]) => void {
  const { settings } = set;
  const [spec] = settings.contracts;
  const known = spec ? membersOf(spec) : [];
  const unlisted = names.filter((name) => !known.includes(name));
  const listsHooks = Boolean(spec?.optional.length);
  for (const name of listsHooks ? unlisted : [])
    settings.log.warnOnce(
      `The contract of ${quote(settings.namespace)} does not list the hook ${quote(name)}.${didYouMean(name, known) || " Add it to `optional`."}`,
    );

  // The contract's own hooks were looked at when the plugins loaded.
  const unchecked = listsHooks ? [] : unlisted;
  const warn = ({ extensions }: Snapshot, hooks: readonly string[]): void => {
    const wanted = hooks.filter((hook) => unchecked.includes(hook));
    for (const extension of extensions) {
      const subject = subjectOf(extension, settings);
      for (const warning of nearMisses(extension.entryPoint, subject, wanted, [...names, ...known]))
        settings.log.warnOnce(warning);
    }
  };
  warn(set.live, names);
  return warn;
}

function expectStrategy(name: string, strategy: unknown): HookStrategy {
  if (typeof strategy === "string" && Object.hasOwn(HOOK_STRATEGIES, strategy))
    return strategy as HookStrategy;
  const all = Object.keys(HOOK_STRATEGIES);
  const guess = typeof strategy === "string" ? didYouMean(strategy, all) : "";
  throw new UsageError(
    `The hook ${quote(name)} has ${showValue(strategy)}, which is not a strategy.${guess} Use one of: ${all.join(", ")}.`,
  );
}
