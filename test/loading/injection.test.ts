import { contract, DriverManager, ExtensionManager } from "longshore";
import {
  container as root,
  delay,
  ENTRY_POINT,
  inject,
  injectAll,
  injectWithTransform,
  INVOKE_ARGS,
  Lifecycle,
  provide,
} from "longshore/di";
import { expect, test, vi } from "vitest";
import { failure, serving } from "../support/observe.js";
import { script } from "../support/process.js";
import { app, NS, plugin } from "../support/tree.js";

const wanting = (...tokens) =>
  class {
    static inject = tokens;
    args: any[];
    constructor(...args) {
      this.args = args;
    }
  };
const make = async (value, container?, invokeArgs?) =>
  (
    await DriverManager.load<any>({
      ...serving({ p: value }),
      name: "p",
      invokeOnLoad: true,
      container,
      invokeArgs,
    })
  ).driver;

test("plugins get services, their entry point and the arguments, and the host's container is untouched", async () => {
  const container = root.createChildContainer().registerInstance("config", "the config");
  const Plugin = wanting("config", ENTRY_POINT, INVOKE_ARGS);
  const manager = await ExtensionManager.load<any>({
    ...serving({ a: Plugin, b: Plugin }),
    invokeOnLoad: true,
    invokeArgs: [1],
    container,
  });
  expect(manager.map(({ obj }) => obj.args)).toMatchObject([
    ["the config", { name: "a" }, [1]],
    ["the config", { name: "b" }, [1]],
  ]);
  expect(
    [ENTRY_POINT, INVOKE_ARGS, Plugin].map((token) => container.isRegistered(token, true)),
  ).toEqual([false, false, false]);
});

test("a singleton stays the host's to dispose, and a container-scoped service is one for each manager", async () => {
  class Pool {
    dispose = vi.fn();
  }
  class Scoped {}
  const container = root
    .createChildContainer()
    .registerSingleton(Pool)
    .register(Scoped, Scoped, { lifecycle: Lifecycle.ContainerScoped });
  const load = () =>
    ExtensionManager.load<any>({
      ...serving({ a: wanting(Pool, Scoped), b: wanting(Pool, Scoped) }),
      invokeOnLoad: true,
      container,
    });
  const [one, two] = [await load(), await load()];
  const [a, b, c] = [...one, ...two].map(({ obj }) => obj.args);
  expect([a[0] === c[0], a[1] === b[1], a[1] === c[1]]).toEqual([true, true, false]);
  await one.dispose();
  expect(a[0].dispose).not.toHaveBeenCalled();
  await container.dispose();
  expect(a[0].dispose).toHaveBeenCalledOnce();
});

test("tsyringe's other ways of asking work", async () => {
  class Helper {
    name = "helper";
  }
  class Upper {
    transform = (text, suffix) => text.toUpperCase() + suffix;
  }
  class Plugin {
    args: any[];
    constructor(...args) {
      this.args = args;
    }
  }
  const decorators = [
    injectAll("n"),
    inject("absent", { isOptional: true }),
    injectWithTransform("word", Upper, "!"),
    inject(delay(() => Helper)),
    inject(Helper),
  ];
  decorators.forEach((decorate, index) => decorate(Plugin, undefined, index));
  const container = root
    .createChildContainer()
    .registerInstance("n", 1)
    .registerInstance("n", 2)
    .registerInstance("word", "hi");
  const { args } = await make(class extends Plugin {}, container);
  expect([args[0], args[1], args[2], args[3].name, args[4].name]).toEqual([
    [1, 2],
    undefined,
    "HI!",
    "helper",
    "helper",
  ]);
});

test("a class that declares no injection gets invokeArgs", async () => {
  expect(
    (
      await make(
        class {
          constructor(public url) {}
        },
        root,
        ["url"],
      )
    ).url,
  ).toBe("url");
});

abstract class Store {
  abstract get(): string;
}
contract({ namespace: NS, methods: ["get"] })(Store);

const needy = (tokens?) =>
  Object.assign(
    class Needy {
      constructor(public logger) {}
    },
    tokens && { inject: tokens },
  );

test.for<[string, unknown, RegExp]>([
  ["an unknown token", needy(["absent"]), /nothing is registered for "absent". Register it/],
  ["a contract that nothing provides", needy([Store]), /nothing is registered for Store/],
  ["an undefined token", needy([undefined]), /type is unknown/],
  ["a token that gives undefined", needy(["void"]), /resolves to undefined/],
  ["a factory that throws", needy(["broken"]), /no database. Check how the host registers it/],
  ["too few tokens", needy([]), /has no token/],
  ["no declaration", needy(), /`static inject = \[tokens\]`/],
])("%s is a load failure that names the parameter", async ([, Plugin, message]) => {
  const container = root.createChildContainer();
  container.register("void", { useFactory: () => undefined });
  container.register("broken", {
    useFactory() {
      throw new Error("no database");
    },
  });
  const error = await failure(make(Plugin, container));
  expect(error.code).toBe("LONGSHORE_LOAD");
  expect(error.message).toContain('parameter 1 ("logger") of Needy');
  expect(error.message).toMatch(message);
});

test("a plugin that wants injection says so to a host with no container", async () => {
  expect((await failure(make(needy(["logger"])))).message).toContain(
    "the host passed no `container`",
  );
});

test("provide makes a driver resolvable by its contract, and all plugins by injectAll", async () => {
  const options = {
    ...serving({ a: { get: () => "a" }, b: { get: () => "b" } }),
    contract: Store,
    invokeOnLoad: true,
  } as const;
  const [one, all] = [root.createChildContainer(), root.createChildContainer()];
  provide(one, await DriverManager.load({ ...options, name: "a" }));
  expect(one.resolve(Store).get()).toBe("a");

  provide(all, await ExtensionManager.load(options));
  const Consumer = class {
    constructor(public stores) {}
  };
  injectAll(Store)(Consumer, undefined, 0);
  expect((await make(Consumer, all)).stores.map((store) => store.get())).toEqual(["a", "b"]);
});

test("provide refuses what it cannot register", async () => {
  const manager: any = await ExtensionManager.load(serving({ a: 1 }));
  expect(() => provide(root, manager)).toThrow(/Pass a token/);
  expect(() => provide(root, manager, "token")).toThrow(/invokeOnLoad/);
});

test("a host that passes no container never loads tsyringe", async () => {
  const { stdout } = await script(
    app({ p: plugin("p", "export default class { run() {} }") }),
    `import { createRequire } from "node:module";
     import { contract, DriverManager } from "longshore";
     import "longshore/scheduler";
     import "longshore/bullmq";
     const Base = contract({ namespace: "${NS}", version: "1.0.0", methods: ["run"] })(class {});
     await DriverManager.load({ contract: Base, name: "p", invokeOnLoad: true });
     const loaded = Object.keys(createRequire(process.cwd() + "/").cache).join("\\n");
     console.log([...new Set(loaded.match(/(?<=node_modules.)[\\w.-]+/g))].toSorted().join());`,
  );
  expect(stdout).toBe("reflect-metadata\n");
});
