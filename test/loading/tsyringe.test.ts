import fc from "fast-check";
import { contract, DriverManager } from "longshore";
import {
  autoInjectable,
  container as root,
  inject,
  injectable,
  injectAll,
  injectAllWithTransform,
  injectWithTransform,
  Lifecycle,
} from "longshore/di";
import { describe, expect, test, vi } from "vitest";
import { failure, serving } from "../support/observe.js";
import { script } from "../support/process.js";
import { app, NS, pkg, plugin } from "../support/tree.js";

const make = async (p, container?, invokeArgs?) =>
  (
    await DriverManager.load<any>({
      ...serving({ p }),
      name: "p",
      invokeOnLoad: true,
      container,
      invokeArgs,
    })
  ).driver;

/** What tsc writes for an @injectable() class with marked parameters. */
function marked(Class, ...marks) {
  Reflect.defineMetadata(
    "design:paramtypes",
    marks.map(() => Object),
    Class,
  );
  marks.forEach((mark, index) => mark(Class, undefined, index));
  injectable()(Class);
  return Class;
}

test("a plugin gets what container.resolve gives, and the host's dispose closes the same things", async () => {
  const needs = fc.array(
    fc.record({
      on: fc.nat(),
      how: fc.constantFrom("one", "one", "one", "all", "transform", "all transform", "absent"),
    }),
    { maxLength: 3 },
  );
  const service = fc.record({
    needs,
    kind: fc.constantFrom(
      "Transient",
      "Singleton",
      "ResolutionScoped",
      "ContainerScoped",
      "unregistered",
      "factory",
      "alias",
      "value",
    ),
    byName: fc.boolean(),
    inParent: fc.boolean(),
    twice: fc.boolean(),
    intercept: fc.constantFrom(undefined, "Always", "Once"),
  });
  const scenario = fc.record({
    services: fc.array(service, { minLength: 1, maxLength: 7 }),
    needs,
    inherits: fc.boolean(),
  });

  const observe = async ({ services, needs: wanted, inherits }, isPlugin) => {
    const events: string[] = [];
    const parent = root.createChildContainer();
    const host = parent.createChildContainer();
    const tokens: any[] = [];
    let serial = 0;
    class Wrap {
      serial = serial++;
      transform(value) {
        return { by: this.serial, value };
      }
    }
    host.register(Wrap, Wrap, { lifecycle: Lifecycle.ResolutionScoped });
    const marksOf = (list) =>
      (tokens.length === 0 ? [] : list).map(({ on, how }) => {
        const token = tokens[on % tokens.length];
        if (how === "absent") return inject("absent", { isOptional: true });
        if (how === "one" || !host.isRegistered(token, true)) return inject(token);
        if (how === "all") return injectAll(token);
        return (how === "transform" ? injectWithTransform : injectAllWithTransform)(token, Wrap);
      });

    for (const [
      index,
      { needs: list, kind, byName, inParent, twice, intercept },
    ] of services.entries()) {
      const Service = marked(
        class Service {
          name = `${index}/${serial++}`;
          args;
          constructor(...args) {
            this.args = args;
          }
          dispose() {
            events.push(`dispose ${this.name}`);
          }
        },
        ...marksOf(list),
      );
      const token = byName && kind !== "unregistered" ? `s${index}` : Service;
      const other = tokens.at(-1) ?? Wrap;
      const [provider, options]: any[] = {
        factory: [{ useFactory: (given) => ({ made: given.resolve(other) }) }],
        alias: [{ useToken: other }],
        value: [{ useValue: index }],
      }[kind] ?? [{ useClass: Service }, { lifecycle: Lifecycle[kind] }];
      // A container-scoped service is one for each manager, and a singleton keeps the host's own.
      const isShared = kind === "ContainerScoped" && services.some((s) => s.kind === "Singleton");
      const owner = inParent || isShared ? parent : host;
      if (kind !== "unregistered")
        for (const _ of twice ? [1, 2] : [1]) owner.register(token, provider, options);
      if (intercept) {
        host.beforeResolution(token, (_, type) => events.push(`before ${index} ${type}`), {
          frequency: intercept,
        });
        host.afterResolution(token, (_, __, type) => events.push(`after ${index} ${type}`), {
          frequency: intercept,
        });
      }
      tokens.push(token);
    }
    const Base = marked(
      class {
        args;
        constructor(...args) {
          this.args = args;
        }
      },
      ...marksOf(wanted),
    );
    const got = isPlugin
      ? await make(inherits ? class extends Base {} : Base, host)
      : host.resolve<any>(Base);
    // The host's later requests share its singletons, but not a manager's container-scoped services.
    const scoped = services.some(({ kind }) => kind === "ContainerScoped");
    const later = scoped ? [] : tokens.map((token) => host.resolve(token));
    await host.dispose();
    return { got: JSON.stringify([got.args, later]), events };
  };

  await fc.assert(
    fc.asyncProperty(scenario, async (given) => {
      expect(await observe(given, true)).toEqual(await observe(given, false));
    }),
    { seed: 12, numRuns: 1000 },
  );
});

test("a singleton that a plugin builds first gets the host's container-scoped service, not the manager's", async () => {
  class Scoped {}
  const Single = marked(
    class {
      constructor(public scoped) {}
    },
    inject(Scoped),
  );
  const container = root.createChildContainer().registerSingleton(Single);
  container.register(Scoped, Scoped, { lifecycle: Lifecycle.ContainerScoped });
  container.register(
    "repo",
    marked(
      class {
        constructor(public single) {}
      },
      inject(Single),
    ),
  );
  const { repo } = await make(
    marked(
      class {
        constructor(public repo) {}
      },
      inject("repo"),
    ),
    container,
  );
  expect(repo.single.scoped).toBe(container.resolve(Scoped));
});

test("the host's container does not dispose the plugin itself", async () => {
  const dispose = vi.fn();
  const container = root.createChildContainer().registerInstance("n", 1);
  await make(
    marked(
      class {
        dispose = dispose;
        constructor(public n) {}
      },
      inject("n"),
    ),
    container,
  );
  await container.dispose();
  expect(dispose).not.toHaveBeenCalled();
});

test("a container of the host's own making works", async () => {
  class Own {
    #values = new Map<unknown, () => unknown>([["url", () => "db"]]);
    createChildContainer = () => new Own();
    isRegistered = (token) => this.#values.has(token);
    register = (token, { useFactory }) => this.#values.set(token, useFactory);
    resolve = (token) => this.#values.get(token)!();
    resolveAll = (token) => [this.resolve(token)];
  }
  const Helper = marked(
    class {
      constructor(public url) {}
    },
    inject("url"),
  );
  expect(
    (
      await make(
        marked(
          class {
            constructor(public helper) {}
          },
          inject(Helper),
        ),
        new Own(),
      )
    ).helper.url,
  ).toBe("db");
});

describe("a subclass", () => {
  const Base = marked(
    class Base {
      constructor(public db) {}
    },
    inject("db"),
  );
  const container = root.createChildContainer().registerInstance("db", "injected");
  class Middle extends Base {}

  test.for<[string, unknown, string]>([
    [
      "that mentions its constructor",
      class extends Base {
        clone() {
          return new (this as any).constructor(this.db);
        }
      },
      "injected",
    ],
    ["of a subclass", class extends Middle {}, "injected"],
    [
      "with a parameter of its own",
      class extends Base {
        constructor(db = "default") {
          super(db);
        }
      },
      "given",
    ],
    [
      "that reads its arguments first",
      class extends Base {
        constructor(...all: [string]) {
          all[0].trim();
          super(...all);
        }
      },
      "injected",
    ],
    [
      "that changes its arguments",
      class extends Base {
        constructor(...all) {
          super(all[0].toUpperCase());
        }
      },
      "INJECTED",
    ],
    [
      "with a constructor in its text",
      class extends Base {
        text = "constructor() {";
        inner = class {
          constructor(public n = 1) {}
        };
      },
      "injected",
    ],
    ["that is frozen", Object.freeze(class extends Base {}), "injected"],
    [
      "that supplies the service",
      class extends Middle {
        constructor() {
          super("own");
        }
      },
      "own",
    ],
    [
      "that spreads a list of its own",
      class extends Base {
        constructor(url = "default") {
          super(...(`${url.trim()}!`.split(",") as [string]));
        }
      },
      "given!",
    ],
  ])("%s", async ([, Plugin, expected]) => {
    expect((await make(Plugin, container, ["given"])).db).toBe(expected);
  });

  test("of one whose parameter has no token is refused", async () => {
    class Named extends Base {
      constructor(db) {
        super(db.trim());
      }
    }
    expect((await failure(make(class extends Named {}, container))).message).toContain(
      "of Named has no value",
    );
  });

  test("with no container is refused, unless it supplies the service", async () => {
    expect((await failure(make(Middle))).message).toMatch(
      /parameter 1 \("db"\) of Base is to be injected/,
    );
    expect(
      (
        await make(
          class extends Base {
            constructor() {
              super("own");
            }
          },
        )
      ).db,
    ).toBe("own");
    expect((await make(Middle, undefined, ["given"])).db).toBe("given");
  });

  test("that @autoInjectable made works with and without a container", async () => {
    root.registerInstance("db", "global");
    const Auto = autoInjectable()(Base);
    expect([(await make(Auto)).db, (await make(Auto, container)).db]).toEqual([
      "global",
      "injected",
    ]);
  });
});

describe("a class that has the name of one of the host's", () => {
  const LOGGER = "export class Logger { info() {} }";
  const wanting = (from) =>
    `import { Logger } from "${from}"; export default class { static inject = [Logger]; constructor(log) {} }`;
  const api = (source, version = "1.0.0") => ({ version, contents: { "log.js": source } });
  const run = async (source, more) => {
    const host = `import { DriverManager } from "longshore"; import { container } from "longshore/di"; import { Logger } from "api/log.js";
      container.registerSingleton(Logger);
      console.log(await DriverManager.load({ namespace: "${NS}", name: "p", invokeOnLoad: true, container }).then(() => "loads", (error) => error.message));`;
    const dependencies = { helper: "*" };
    return (
      await script(
        app({ api: api(LOGGER), p: plugin("p", source, {}, { dependencies }) }, {}, more),
        host,
      )
    ).stdout;
  };
  const nested = (spec) => pkg("node_modules/p/node_modules/api", spec);

  test("is refused if it is from another release of the same package", async () => {
    const newer = api("export class Logger { info() {} warn() {} }", "2.0.0");
    expect(await run(wanting("api/log.js"), nested(newer))).toContain('a second copy of "api"');
    expect(
      await run(wanting("helper/index.js"), {
        ...pkg("node_modules/helper", {
          dependencies: { api: "2" },
          contents: { "index.js": 'export * from "api/log.js";' },
        }),
        ...pkg("node_modules/helper/node_modules/api", newer),
      }),
    ).toContain('a second copy of "api"');
  });

  test.for([LOGGER.slice(7), "class Logger { info() { return exports; } }"])(
    "is refused if it is from the package's other build: %s",
    async (text) => {
      const dual = {
        ...pkg("node_modules/api", {
          exports: { "./log.js": { import: "./log.js", require: "./log.cjs" } },
        }),
        "node_modules/api/log.cjs": `exports.Logger = ${text}`,
        "node_modules/p/old.cjs": 'exports.Logger = require("api/log.js").Logger;',
      };
      expect(await run(wanting("./old.cjs"), dual)).toContain('a second copy of "api"');
    },
  );

  test("is accepted if it is the plugin's own, whatever its text, and whatever else is installed twice", async () => {
    const own = { "node_modules/p/own.js": LOGGER, ...nested(api("export const other = 1;")) };
    expect(await run(wanting("./own.js"), own)).toBe("loads\n");
  });
});

describe("a contract stands for the host's only if it is a copy", () => {
  const define = (name, methods, version?, Parent: any = Object) =>
    contract({ namespace: "app.io", methods, version })(
      Object.defineProperty(class extends Parent {}, "name", { value: name }) as any,
    );

  test.for<[string, unknown, boolean]>([
    ["the same", define("Reader", ["read"], "1.0.0"), true],
    ["a later release", define("Reader", ["read", "peek"], "1.1.0"), true],
    ["one that a bundler renamed", define("Reader2", ["read"], "1.0.0"), true],
    ["one that webpack renamed", define("api_Reader", ["read"], "1.0.0"), true],
    ["one that a later release renamed", define("BaseReader", ["read"], "1.1.0"), true],
    ["a longer name at the same version", define("AsyncReader", ["read"], "1.0.0"), false],
    ["one that was minified", define("e", ["read"], "1.0.0"), true],
    ["another name", define("Source", ["read"], "1.0.0"), false],
    ["other members", define("Reader", ["write"], "1.0.0"), false],
    ["more members at the same version, minified", define("e", ["read", "write"], "1.0.0"), false],
    ["another major version", define("Reader", ["read"], "2.0.0"), false],
    [
      "one that extends a copy",
      define("Reader", [], "1.0.0", define("Reader", ["read"], "1.0.0")),
      false,
    ],
  ])("%s", async ([, token, isCopy]) => {
    const container = root
      .createChildContainer()
      .registerInstance(define("Reader", ["read"], "1.0.0"), "the host's");
    const got = await make(
      Object.assign((reader) => reader, { inject: [token] }),
      container,
    ).catch((error) => error.message);
    expect(got).toMatch(isCopy ? /^the host's$/ : /nothing is registered/);
  });
});
