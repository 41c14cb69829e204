// The ordinary mistakes of a new user. Each message must give a fix that applies.
import { contract, DriverManager, ExtensionManager, NamedExtensionManager } from "longshore";
import { Scheduler } from "longshore/scheduler";
import { describe, expect, test } from "vitest";
import { failure, listing, recorder, serving } from "../support/observe.js";
import { node, script } from "../support/process.js";
import { app, NS, plugin, REPO, tree } from "../support/tree.js";

const Formatter = contract({ namespace: NS, version: "1.0.0", methods: ["format"] } as any)(
  class Formatter {},
);

/** The message of each plugin of an app that fails, in a real process. */
async function problemsIn(packages, invokeOnLoad = true) {
  const source = `import { contract, ExtensionManager } from "longshore";
    const Formatter = contract({ namespace: "${NS}", methods: ["format"] })(class Formatter {});
    const { problems } = await ExtensionManager.load({ contract: Formatter, invokeOnLoad: ${invokeOnLoad}, onLoadFailure() {} });
    console.log(JSON.stringify(Object.fromEntries(problems.map(({ entryPoint, error }) => [entryPoint.name, error.message]))));`;
  return JSON.parse((await script(app(packages), source)).stdout);
}

describe("in a plugin", () => {
  test.for([true, false])("a member in the wrong place, with invokeOnLoad %s", async (invoke) => {
    const compiled = `Object.defineProperty(exports, "Ok", { enumerable: true, get: () => ({ format() {} }) });`;
    const problems = await problemsIn(
      {
        named: plugin("named", "export const other = 1; export class Ok { format() {} }"),
        compiled: plugin("compiled", compiled, {}, { type: "commonjs" }),
        fixed: plugin("fixed", "export default class { static format() {} }"),
        typo: plugin("typo", "export default class { fromat() {} }"),
        field: plugin("field", "export default class { client = { format() {} }; }"),
        getter: plugin("getter", "export default { get other() { throw new Error(); } }"),
      },
      invoke,
    );
    const plain = expect.stringContaining("it lacks format(). Implement what is missing");
    expect(problems).toEqual({
      named: expect.stringMatching(/Add ":Ok" to the target\.$/),
      compiled: expect.stringMatching(/Add ":Ok" to the target\.$/),
      fixed: expect.stringMatching(/format\(\) is static\. Take out `static`\.$/),
      typo: expect.stringContaining("It has fromat(), which may be a typo."),
      field: plain,
      getter: plain,
    });
  });

  test("a syntax error, or a # before the name of an export", async () => {
    const problems = await problemsIn({
      es: plugin("es", "\nexport default a b;"),
      common: plugin("common", "\nmodule.exports = a b;", {}, { type: "commonjs" }),
      linked: plugin("linked", '\n\nimport { none } from "node:os";'),
      hash: plugin("hash", "export class Ok {}", { target: "./index.js#Ok" }),
    });
    expect(problems).toEqual({
      es: expect.stringMatching(/Unexpected identifier.* run `node "\S+\/es\/index\.js"`/),
      common: expect.stringMatching(/Unexpected identifier.* See \S+\/common\/index\.js:2\./),
      linked: expect.stringMatching(/'none'\. See \S+\/linked\/index\.js:3\./),
      hash: expect.stringMatching(/write ":" in place of "#"\.$/),
    });
  });

  test("an absent need is not taken for a typo of the plugin's own name", async () => {
    const options = listing([{ name: "a", value: {}, needs: ["z"] }]);
    const [{ error }] = (await ExtensionManager.load(options)).problems;
    expect(error.message).toContain('needs "z", which is absent. Install');
  });

  test("one in the host's code is not told to install anything", async () => {
    const options = listing([{ value: { format() {} }, apiVersion: "^2.0.0" }]);
    const [{ error }] = (await ExtensionManager.load({ ...options, contract: Formatter })).problems;
    expect(error.message).toMatch(/is 1\.0\.0\. Update the plugin, or/);
  });
});

describe("in a manifest", () => {
  const check = (cwd, ...args) => node([`${REPO}/dist/cjs/bin.js`, "check", ...args], { cwd });
  const flat = { name: "flat", entryPoints: { [NS]: "./index.js" } };
  const SHAPE = 'write { "namespace": { "name": "target" } }';

  test("a namespace that maps straight to a target", async () => {
    const root = app({ flat, tool: { entryPoints: { main: "./main.js" } } });
    const { message } = await failure(DriverManager.load({ root, namespace: NS, name: "a" }));
    expect(message).toContain(SHAPE);
    expect(message).not.toContain("tool 1.0.0");
    expect((await check(tree({ "package.json": flat }))).stdout).toContain(SHAPE);
  });

  test("a misspelt field, or a folder that is not there", async () => {
    const dir = tree({ "package.json": { name: "a", entryPoint: { [NS]: { a: "./a.js" } } } });
    expect((await check(dir)).stdout).toContain('Rename "entryPoint" to "entryPoints".');
    const { code, stderr } = await check(dir, "absent");
    expect([code, stderr.split("\n")[0]]).toEqual([
      2,
      `${dir}/absent does not exist. Name the folder of a package.`,
    ]);
  });
});

describe("in a host", () => {
  test.for([[NS], [{ namespace: NS }], [{ contract: Formatter }]])("`new` with %j", ([options]) => {
    expect(() => Reflect.construct(NamedExtensionManager, [options])).toThrow(
      "Use `await NamedExtensionManager.load(options)`",
    );
  });

  test.for(["start", "runOnce"])(
    "a scheduler with nothing to run says why at %s",
    async (method) => {
      const warningsWith = async (more) => {
        const manager = await ExtensionManager.load({ ...serving({ a: {} }), ...more });
        const logger = recorder();
        const scheduler = new Scheduler(manager, { every: "1h", run() {}, logger });
        await scheduler[method]();
        await scheduler.stop();
        return logger.warnings;
      };
      expect(await warningsWith({ namespace: "app.plguins" })).toEqual([
        expect.stringMatching(/^No "app.plguins" plugin is loaded\.[^]*`allowEmpty: true`\.$/),
      ]);
      expect(await warningsWith({ namespace: "app.plguins", allowEmpty: true })).toEqual([]);
      expect(await warningsWith({})).toEqual([]);
    },
  );

  test.for(["*/5 * * * *", "@hourly"])("the cron schedule %s as a duration", async (every) => {
    const manager = await ExtensionManager.load(serving({}));
    expect(() => new Scheduler(manager, { every, run() {} })).toThrow(
      `Write { cron: "${every}" }.`,
    );
  });
});
