// oxlint-disable no-floating-promises
// Compiled, never run. Each `@ts-expect-error` fails the compile if its line has no error.
import {
  contract,
  DispatchExtensionManager,
  DriverManager,
  EnabledExtensionManager,
  ExtensionManager,
  highestPriority,
  HookManager,
  loadAll,
  loadBest,
  NameDispatchExtensionManager,
  NamedExtensionManager,
  PackageSource,
  plugins,
  preferExternal,
  type DriverOptions,
  type Given,
  type HookWrapper,
  type Manager,
  type MappingManager,
  type NamedOptions,
  type PluginClass,
  type SettleOptions,
} from "longshore";
import { container, inject, injectAll, provide } from "longshore/di";
import { isolateSource } from "longshore/isolate";
import { Scheduler } from "longshore/scheduler";
import { fakeExtension } from "longshore/testing";

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Actual): {
  is<Expected>(...proof: Same<Actual, Expected> extends true ? [] : [never]): void;
};
declare const flag: boolean;

@contract({ namespace: "a.b", methods: ["put", "count"], properties: ["label"] })
abstract class Store {
  abstract label: string;
  abstract put(key: string, value: number): boolean;
  abstract count(): Promise<number>;
}

// @ts-expect-error The list is checked against the class.
@contract({ namespace: "a.b", methods: ["putt"] })
export abstract class Mistyped {
  abstract put(): void;
}
// @ts-expect-error A property is no method.
contract({ namespace: "a.b", methods: ["label"] })(Store);
typeOf(contract({ namespace: "a.b", methods: ["put"] })(Store)).is<typeof Store>();

const invoked = { contract: Store, invokeOnLoad: true } as const;

const driver = await DriverManager.load({
  ...invoked,
  name: "x",
  conflictResolver: preferExternal,
});
typeOf(driver.driver).is<Store>();
typeOf(driver.call(({ obj }, key: string) => obj.put(key, 1), "k")).is<boolean>();
typeOf((await DriverManager.load({ contract: Store, name: "x" })).driver).is<PluginClass<Store>>();
typeOf((await DriverManager.load({ namespace: "a", name: "x" })).driver).is<unknown>();
typeOf((await DriverManager.load<{ symbol: string }>({ namespace: "a", name: "x" })).driver).is<{
  symbol: string;
}>();
// @ts-expect-error A driver needs a name.
await DriverManager.load(invoked);

const all = await ExtensionManager.load({ contract: Store, invokeOnLoad: true });
typeOf(all).is<ExtensionManager<Store>>();
typeOf(all.get("x").obj).is<Store>();
typeOf((await ExtensionManager.load({ contract: Store })).get("x").obj).is<undefined>();
typeOf(
  (await ExtensionManager.load({ contract: Store, invokeOnLoad: false })).get("x").obj,
).is<undefined>();
typeOf((await ExtensionManager.load({ contract: Store, invokeOnLoad: flag })).get("x").obj).is<
  Store | undefined
>();
typeOf(all.mapMethod("put", "k", 1)).is<boolean[]>();
typeOf(all.mapMethod("count")).is<Promise<number>[]>();
typeOf(await all.mapMethodAsync("count")).is<number[]>();
typeOf(all.bind("put")).is<(key: string, value: number) => boolean[]>();
typeOf(all.bind("put", { collect: false })).is<(key: string, value: number) => void>();
for (const outcome of await all.settle(({ obj }) => obj.count()))
  if (outcome.status === "fulfilled") typeOf(outcome.value).is<number>();
// @ts-expect-error No such method.
all.mapMethod("putt", "k", 1);
// @ts-expect-error A property is no method.
all.mapMethod("label");
// @ts-expect-error A wrong argument.
all.mapMethod("put", "k", "1");
// @ts-expect-error A missing argument.
all.mapMethod("put", "k");
typeOf((await ExtensionManager.load({ namespace: "a" })).mapMethod("anything", 1)).is<unknown[]>();

await EnabledExtensionManager.load({
  ...invoked,
  check: async ({ obj }) => (await obj.count()) > 0,
});
await EnabledExtensionManager.load({
  contract: Store,
  check: ({ plugin }) => new plugin().label !== "",
});
await NamedExtensionManager.load({
  ...invoked,
  names: ["a"],
  conflictResolver: (_, __, rivals) => rivals.find(({ obj }) => obj.label) ?? rivals[0],
});

await ExtensionManager.load({
  ...invoked,
  allowEmpty: true,
  disposeTimeout: 1,
  conflictResolver: highestPriority,
  onCallFailure: ({ obj }) => typeOf(obj).is<Store>(),
});

typeOf(ExtensionManager.loadSync(invoked)).is<ExtensionManager<Store>>();
typeOf(DriverManager.loadSync({ contract: Store, name: "x" }).driver).is<PluginClass<Store>>();
await ExtensionManager.load({ ...invoked, dirs: ["plugins"], importModule: (url) => import(url) });

const byFilter = await DispatchExtensionManager.load(invoked);
typeOf(byFilter.mapMethod(({ obj }, key) => obj.label === key, "put", "k", 1)).is<boolean[]>();
typeOf(
  byFilter.map(
    (_, n) => n > 0,
    ({ obj }, n) => obj.label.repeat(n),
    2,
  ),
).is<string[]>();
const byName = await NameDispatchExtensionManager.load(invoked);
typeOf(await byName.mapMethodAsync(["a"], "count")).is<number[]>();
// A callback may take fewer arguments than it gets, or the call may have none.
typeOf(byName.map(["a"], ({ name }) => name)).is<string[]>();
typeOf(await byName.mapAsync(["a"], ({ name }) => name, 1, "two")).is<string[]>();
typeOf(byName.map(["a"], (_, n) => n, 1, "two")).is<number[]>();
typeOf(
  byFilter.map(
    () => true,
    ({ name }) => name,
  ),
).is<string[]>();
typeOf(
  await byFilter.mapAsync(
    ({ name }) => name === "a",
    ({ name }) => name,
  ),
).is<string[]>();
export function passingOn<A extends unknown[]>(
  fn: (_: unknown, ...args: A) => boolean,
  ...args: A
) {
  return [byName.map(["a"], fn, ...args), byFilter.map(fn, fn, ...args)];
}
// @ts-expect-error The call lacks an argument that the callback needs.
byName.map(["a"], (_, n: number) => n);
// @ts-expect-error A wrong argument.
byName.map(["a"], (_, n: number) => n, "1");

export class IgnoringCase extends NameDispatchExtensionManager<Store> {
  static of(manager: NameDispatchExtensionManager<Store>) {
    return new IgnoringCase((manager as IgnoringCase).set);
  }

  protected override select(names: readonly string[]) {
    return super.select(names.map((name) => name.toLowerCase()));
  }
}
// @ts-expect-error Names come in a list.
byName.mapMethod("a", "count");
// @ts-expect-error A wrong argument.
byName.mapMethod(["a"], "put", 1, 1);

type Scale = (value: number, unit: string) => number | undefined;
const hook = await HookManager.load<Scale>({ namespace: "a", name: "scale" });
typeOf(hook.call(1, "B")).is<(number | undefined)[]>();
typeOf(hook.first(1, "B")).is<number | undefined>();
typeOf(hook.waterfall(1, "B")).is<number>();
typeOf(hook.get("scale").map(({ plugin }) => plugin)).is<Scale[]>();
// @ts-expect-error A wrong argument.
hook.waterfall("1", "B");
const slow = await HookManager.load<(text: string) => Promise<string | void>>({
  namespace: "a",
  name: "b",
});
typeOf(await slow.waterfallAsync("")).is<string>();
export const wrapper: HookWrapper<Scale> = (next, value, unit) => next() ?? next(value * 2, unit);

typeOf(await loadAll(Store)).is<PluginClass<Store>[]>();
typeOf(await loadBest(Store, { invokeOnLoad: true })).is<Store>();
for await (const found of plugins([Store, Mistyped], { invokeOnLoad: true }))
  typeOf(found).is<Store | Mistyped>();

provide(container, driver);
typeOf(container.resolve(Store)).is<Store>();
typeOf(container.resolveAll(Store)).is<Store[]>();
export const decorators = [inject(Store), injectAll(Store)];
await ExtensionManager.load({ ...invoked, container });
// @ts-expect-error There are no instances to provide.
provide(container, await ExtensionManager.load({ contract: Store }));

export const scheduler = new Scheduler(all, {
  every: ({ obj }) => obj.label,
  run: ({ obj }) => obj.count(),
  onResult: (_, value) => typeOf(value).is<number>(),
});
typeOf(DriverManager.makeTestInstance(fakeExtension("x", { n: 1 })).driver).is<{ n: number }>();

@contract({ namespace: "a.c", methods: ["label"], optional: ["resolve", "transform", "finish"] })
abstract class Site {
  abstract label(): string;
  resolve?(id: string): number | undefined;
  transform?(text: string, file: string): string | Promise<string>;
  finish?(): Promise<boolean>;
  protected helper(): void {}
  size = 1;
}
// @ts-expect-error `stop` is in neither list.
@contract({ namespace: "a.c", methods: ["start"], optional: [] })
export abstract class Forgetful {
  abstract start(): void;
  abstract stop(): void;
}
// @ts-expect-error There is no such method.
@contract({ namespace: "a.c", optional: ["stop", "stpo"] })
export abstract class Misspelt {
  stop?(): void;
}
// @ts-expect-error An optional method cannot be required.
@contract({ namespace: "a.c", methods: ["stop"], optional: [] })
export abstract class Demanding {
  stop?(): void;
}
typeOf(contract({ namespace: "a.b", methods: ["put", "count"], optional: [] })(Store)).is<
  typeof Store
>();

const site = await ExtensionManager.load({ contract: Site, invokeOnLoad: true });
const adapted = site.hooks(
  { size: "firstAsync" },
  {
    adapt: ({ name }) => (name ? { run: async (id: string) => id.length, priority: 1 } : undefined),
  },
);
typeOf(await adapted.size("a")).is<number | undefined>();
// @ts-expect-error The adapted hook takes text.
void adapted.size(1);
typeOf(site.mapMethod("resolve", "id")).is<(number | undefined)[]>();
typeOf(site.bind("finish")()).is<Promise<boolean>[]>();
const inTurn = site.hooks({
  resolve: "first",
  transform: "waterfallAsync",
  finish: "callAsync",
  label: "call",
});
typeOf(inTurn.resolve).is<(id: string) => number | undefined>();
typeOf(inTurn.transform).is<(text: string, file: string) => Promise<string>>();
typeOf(inTurn.finish).is<() => Promise<boolean[]>>();
typeOf(inTurn.label).is<() => string[]>();
const others = site.hooks({
  resolve: "waterfall",
  transform: "firstAsync",
  finish: "callParallel",
  label: "historic",
});
typeOf(others.resolve).is<(id: string) => string | number>();
typeOf(others.transform).is<(text: string, file: string) => Promise<string | undefined>>();
typeOf(others.finish).is<() => Promise<boolean[]>>();
typeOf(others.label).is<() => string[]>();
typeOf(await slow.callParallel("")).is<(string | void)[]>();
// @ts-expect-error There is no such hook.
site.hooks({ resolve: "first", trasnform: "waterfall" });
// @ts-expect-error A property is no hook.
site.hooks({ size: "call" });
// @ts-expect-error There is no such strategy.
site.hooks({ resolve: "last" });
// @ts-expect-error That hook was not asked for.
site.hooks({ resolve: "first" }).finish();
// @ts-expect-error An argument is missing.
inTurn.transform("text");
const untyped = await ExtensionManager.load({ namespace: "a" });
typeOf(untyped.hooks({ any: "call" }).any(1, 2)).is<unknown[]>();
export const general: [Manager<Site>, MappingManager<Site>] = [site, site];

@contract({ namespace: "a.d", methods: ["copy"], optional: ["close"] })
export abstract class Generic<T> {
  abstract copy(value: T): T;
  close?: (() => void) | null;
}

abstract class Remote {
  abstract poll(signal: AbortSignal): number[] | Promise<number[]>;
  abstract label: string;
  stop?(): Promise<void>;
  dispose?(): void;
}
isolateSource(new PackageSource(), { contract: Remote, timeout: "10s" });
isolateSource([new PackageSource()]);
// @ts-expect-error `put` gives a boolean.
isolateSource(new PackageSource(), { contract: Store });
abstract class Silent {
  stop?(): void;
}
// @ts-expect-error Nobody would await it.
isolateSource(new PackageSource(), { contract: Silent });
isolateSource(new PackageSource(), {
  onOutput: ({ name }, stream, text) => process[stream].write(name + text),
});

await DriverManager.load({
  namespace: "a",
  name: () => "b",
  drainTimeout: "1m",
  loadTimeout: "5s",
});
await NamedExtensionManager.load({ namespace: "a", names: () => ["b"], rejectOnFailure: true });
await NameDispatchExtensionManager.load({
  namespace: "a",
  onUndelivered: (name, { code }) => name + code,
});
typeOf(site.status().plugins[0]!.failedCalls).is<number>();
// @ts-expect-error A reload cannot wait for the name.
await DriverManager.load({ namespace: "a", name: async () => "b" });

// Code that reads options has only their plain forms to handle.
export const plainForms = (
  driver: DriverOptions,
  named: NamedOptions,
  { timeout }: SettleOptions,
) =>
  typeOf([driver.name, named.names[0]!, (named.loadTimeout ?? timeout ?? 0).toFixed()]).is<
    string[]
  >();
const given: Given<DriverOptions, "name"> = { namespace: "a", name: () => "b", loadTimeout: "5s" };
await DriverManager.load({ ...given, invokeOnLoad: true });
await site.settle(() => 1, { timeout: "1s" });
declare const annotated: DriverOptions<Site>;
typeOf((await DriverManager.load(annotated)).driver).is<Site>();

@contract({ namespace: "a.e", methods: ["send"], optional: [] })
abstract class Guarded {
  protected constructor(readonly config: object) {}
  abstract send(): Promise<void>;
}
typeOf(
  (await DriverManager.load({ contract: Guarded, name: "x", invokeOnLoad: true })).driver,
).is<Guarded>();
typeOf(await loadAll(Guarded)).is<PluginClass<Guarded>[]>();
for await (const one of plugins(Guarded, { invokeOnLoad: true })) typeOf(one).is<Guarded>();
isolateSource(new PackageSource(), { contract: Guarded });
typeOf(container.resolve(Guarded)).is<Guarded>();
// @ts-expect-error It has no such method.
contract({ namespace: "a.e", methods: ["sned"] })(Guarded);
// @ts-expect-error Its method is in neither list.
contract({ namespace: "a.e", optional: [] })(Guarded);
declare const Plain: new () => Store;
typeOf(await loadAll(Plain, { invokeOnLoad: true })).is<Store[]>();
