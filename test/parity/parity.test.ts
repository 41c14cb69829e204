import * as longshore from "longshore";
import { expect, test } from "vitest";
import { recorder } from "../support/observe.js";
import { app, NS } from "../support/tree.js";
import scenarios from "./scenarios.json" with { type: "json" };

const MANAGERS = {
  extension: longshore.ExtensionManager,
  enabled: longshore.EnabledExtensionManager,
  named: longshore.NamedExtensionManager,
  driver: longshore.DriverManager,
  hook: longshore.HookManager,
  dispatch: longshore.DispatchExtensionManager,
  nameDispatch: longshore.NameDispatchExtensionManager,
};

function sourceOf(id, behaviour) {
  const fault = (when) => (behaviour === `${when}-throws` ? `throw new Error("planned");` : "");
  return `globalThis.imported.push("${id}"); ${fault("import")}
    export default class {
      constructor(a) { ${fault("constructor")} this.a = a; }
      run(x) { ${fault("run")} return "${id}:" + this.a + ":" + x; }
    }`;
}

function kindOf(error) {
  if (error instanceof longshore.NoMatchesError) return "no-matches";
  if (error instanceof longshore.MultipleMatchesError) return "multiple-matches";
  if ((error.cause ?? error).message === "planned") return "plugin-error";
  throw error;
}

const idOf = (entryPoint) => `${entryPoint.package.name}/${entryPoint.name}`;

async function play({ manager: kind, packages, options, checkRejects, select }) {
  const specs = packages.map(({ name, entries }) => [
    name,
    {
      entryPoints: {
        [NS]: Object.fromEntries(entries.map((entry) => [entry.name, `./${entry.name}.js`])),
      },
      contents: Object.fromEntries(
        entries.map((entry) => [
          `${entry.name}.js`,
          sourceOf(`${name}/${entry.name}`, entry.behaviour),
        ]),
      ),
    },
  ]);
  const imported: string[] = ((globalThis as any).imported = []);
  const failed: string[] = [];
  let manager;
  try {
    manager = await MANAGERS[kind].load({
      ...options,
      namespace: NS,
      root: app(Object.fromEntries(specs)),
      logger: recorder(),
      invokeArgs: ["a"],
      ...(checkRejects && { check: ({ name }) => !checkRejects.includes(name) }),
      ...(kind !== "driver" && { onLoadFailure: (entryPoint) => failed.push(idOf(entryPoint)) }),
    });
  } catch (error) {
    return { loadThrows: kindOf(error) };
  }
  const loaded = {
    extensions: manager.extensions.map(({ entryPoint }) => idOf(entryPoint)),
    imported: imported.toSorted(),
    failed: failed.toSorted(),
    ...(kind === "named" && { missing: (manager.missingNames as string[]).toSorted() }),
  };
  const leading =
    { dispatch: [({ name }) => select.includes(name)], nameDispatch: [select] }[kind] ?? [];
  try {
    const results = options.invokeOnLoad
      ? manager.mapMethod(...leading, "run", "x")
      : manager.map(...leading, ({ entryPoint }, x) => `${idOf(entryPoint)}:${x}`, "x");
    return { ...loaded, results };
  } catch (error) {
    return { ...loaded, callThrows: kindOf(error) };
  }
}

test("every scenario is there", () => {
  expect(scenarios).toHaveLength(140);
});

test.for(scenarios)("scenario %#, $manager", async (scenario: any) => {
  expect(await play(scenario)).toEqual(scenario.expect);
});
