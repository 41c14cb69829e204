import { existsSync, readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { packLongshore, project } from "../support/install.js";
import { run, script } from "../support/process.js";
import { app, link, NS, offering, pkg, plugin, REPO, tree, write } from "../support/tree.js";

let bin: string;
beforeAll(async () => {
  bin = `${await project([await packLongshore()])}/node_modules/.bin/longshore`;
});

const cli = (cwd: string, ...args: string[]) => run(bin, args, { cwd });
async function findings(cwd: string, ...args: string[]) {
  const { code, stdout } = await cli(cwd, ...args, "--json");
  return {
    code,
    found: JSON.parse(stdout).findings.map(
      ({ level, kind, message }) => `${level} ${kind}: ${message}`,
    ),
  };
}
const matching = (...patterns: RegExp[]) =>
  patterns.map((pattern) => expect.stringMatching(pattern));

const API = {
  exports: "./index.js",
  entryPoints: {
    "longshore.contracts": { [NS]: ".:Job" },
    "longshore.validators": { "app.*": ".:validate" },
  },
  contents: {
    "index.js": `import { contract } from "longshore";
      export const Job = contract({ namespace: "${NS}", version: "1.0.0", methods: ["run"] })(class Job {});
      export const validate = ({ metadata }) => (metadata.colour === "mauve" ? "mauve is out" : undefined);`,
  },
};
const GOOD = "export default class { constructor() { throw new Error('constructed'); } run() {} }";
const BOMB = "throw new Error('imported');";

describe("usage", () => {
  test.for(["list", "show", "doctor", "check", "create", "docs", "generate"])(
    "%s has --help",
    async (command) => {
      expect(await cli("/", command, "--help")).toMatchObject({
        code: 0,
        stdout: expect.stringContaining(`Usage: longshore ${command}`),
      });
    },
  );

  test("--version", async () => {
    expect((await cli("/", "--version")).stdout.trim()).toBe(
      JSON.parse(readFileSync(`${REPO}/package.json`, "utf8")).version,
    );
  });

  test.for<[string, RegExp]>([
    ["", /Usage: longshore <command>/],
    ["docter", /Did you mean "doctor"/],
    ["list --jsno", /Did you mean "--json"/],
    ["list a b", /no use for the argument "b"/],
    ["list --out x", /does not take --out/],
    ["list --scan all", /"dependencies" or "installed"/],
    ["list --root absent", /does not exist/],
    ["list --root /", /no package.json/],
    ["show a", /needs <name>/],
    ["doctor --timeout soon", /--timeout/],
    ["generate", /needs --out/],
  ])("`%s` exits with 2, and no stack trace", async ([line, message]) => {
    const { code, stdout, stderr } = await cli(app({}), ...line.split(" ").filter(Boolean));
    expect([code, stdout + stderr]).toEqual([2, expect.stringMatching(message)]);
    expect(stderr).not.toMatch(/^\s+at /m);
  });

  test("colour is for terminals, unless NO_COLOR is set", async () => {
    const cwd = app({ a: offering("a") });
    const onTerminal = async (env) =>
      (
        await run("script", ["-qec", `${bin} list`, "/dev/null"], {
          cwd,
          env: { TERM: "xterm", ...env },
        })
      ).stdout;
    expect(await onTerminal({})).toContain("\x1b[1m");
    expect(await onTerminal({ NO_COLOR: "1" })).not.toContain("\x1b");
    expect((await cli(cwd, "list")).stdout).not.toContain("\x1b");
  });
});

describe("list", () => {
  const root = app(
    {
      p: plugin("long name", BOMB),
      q: { entryPoints: { "a.b": { x: { data: 1 } }, [NS]: { y: "./y.js:Y" } } },
    },
    {},
    pkg("node_modules/extra", offering("extra")),
  );

  test("prints a table by namespace, and imports nothing", async () => {
    expect(await cli(root, "list")).toEqual({
      code: 0,
      stderr: "",
      stdout: `a.b\n  x  q  1.0.0  (data)\n\n${NS}\n  long name  p  1.0.0  ./index.js\n  y          q  1.0.0  ./y.js:Y\n`,
    });
  });

  test("takes --json, --root and --scan", async () => {
    const { stdout } = await cli("/", "list", NS, "--json", "--root", root, "--scan", "installed");
    expect(JSON.parse(stdout)).toMatchObject([
      { id: `extra:${NS}:extra` },
      { name: "long name", package: { name: "p" } },
      { attr: "Y" },
    ]);
  });

  test("explains an empty list", async () => {
    expect((await cli(root, "list", "app.plugin")).stderr).toContain(`Did you mean "${NS}"?`);
  });
});

test("show tells where an entry comes from and whether it loads", async () => {
  const root = app(
    {
      api: API,
      preset: { entryPoints: {}, dependencies: { good: "*" } },
      bad: plugin("bad", BOMB),
    },
    {},
    pkg("node_modules/good", plugin("good", GOOD, { apiVersion: "^1", requires: { api: "^1" } })),
  );
  const { code, stdout } = await cli(root, "show", NS, "good");
  expect(code).toBe(0);
  for (const row of [
    `declared in ${root}/node_modules/good/package.json`,
    "brought by app > preset > good",
    `file ${root}/node_modules/good/index.js`,
    "requires API ^1, api ^1",
    "status loads",
  ]) {
    expect(stdout.replace(/ +/g, " ")).toContain(row);
  }
  const bad = await cli(root, "show", NS, "bad", "--json");
  expect([bad.code, JSON.parse(bad.stdout)]).toMatchObject([
    1,
    [{ status: "fails", findings: [{ kind: "load" }] }],
  ]);
  expect(await cli(root, "show", NS, "god")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Did you mean "good"?'),
  });
});

describe("doctor", () => {
  test("passes a sound install, whatever its plugins print or leave running", async () => {
    const noisy = plugin("noisy", `console.log("noise"); setInterval(() => {}, 1000); ${GOOD}`);
    expect(await findings(app({ api: API, noisy }), "doctor", "--slow", "60000")).toEqual({
      code: 0,
      found: [],
    });
  });

  test.for<[string, object, number, RegExp]>([
    [
      "a bad manifest",
      { entryPoints: { [NS]: { x: "../x.js" } } },
      1,
      /^error manifest: .*leaves the package/,
    ],
    ["a load failure", plugin("x", "import 'left-out';"), 1, /^error load: .*Install "left-out"/],
    ["an exit", plugin("x", "process.exit(0);"), 1, /^error load: .*process.exit\(0\)/],
    [
      "a stray rejection",
      plugin("x", `Promise.reject(new Error("stray")); ${GOOD}`),
      1,
      /^error load: .*in the background.*stray/,
    ],
    [
      "a broken contract",
      plugin("x", "export default class {}"),
      1,
      /^error contract: .*lacks run\(\)/,
    ],
    [
      "a version mismatch",
      plugin("x", BOMB, { apiVersion: "^2" }),
      1,
      /^error incompatible: .*API \^2/,
    ],
    [
      "a validator's complaint",
      plugin("x", GOOD, { metadata: { colour: "mauve" } }),
      1,
      /^error validator: .*mauve is out/,
    ],
    ["a clash", plugin("good", GOOD), 0, /^warning clash: .*good 1.0.0, p 1.0.0/],
    [
      "unmet engines",
      plugin("x", GOOD, {}, { engines: { node: "<10" } }),
      0,
      /^warning engines: .*node <10/,
    ],
    [
      "a second copy of the contract",
      plugin("x", "", {}, { contents: { "index.js": GOOD, ...pkg("node_modules/api", API) } }),
      0,
      /^warning copies: api .* installed 2 times[^]*used by p/,
    ],
    ["another tool's field", { entryPoints: ["src/index.ts"] }, 0, /^note foreign: p 1.0.0/],
    [
      "a class field, which is no fault",
      plugin("x", "export default class { run = () => {}; }"),
      0,
      /^note unchecked: .*sets run/,
    ],
  ])("reports %s", async ([, p, code, pattern]) => {
    expect(
      await findings(app({ api: API, good: plugin("good", GOOD), p }), "doctor", "--slow", "60000"),
    ).toEqual({ code, found: matching(pattern) });
  });

  test("reports slow and endless imports", async () => {
    const root = app({
      endless: plugin("e", "await new Promise(() => {});"),
      slow: plugin("s", "await new Promise((done) => setTimeout(done, 200));"),
    });
    expect((await findings(root, "doctor", "--slow", "100", "--timeout", "2000")).found).toEqual(
      matching(/^error load: .*timed out/, /^warning slow: .*"s"/, /^note unchecked: No package/),
    );
  });

  test("warns of undeclared plugins, which --strict makes a fault", async () => {
    const root = app({ a: offering("a") }, {}, pkg("node_modules/stray", offering("stray")));
    expect(await findings(root, "doctor")).toEqual({
      code: 0,
      found: matching(/^warning undeclared: stray/, /^note unchecked: No package/),
    });
    expect(await cli(root, "doctor", "--strict")).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("Checked 1 entry point: 0 errors, 1 warning."),
    });
    expect((await findings(root, "doctor", "no.such")).code).toBe(1);
  });
});

describe("check", () => {
  const authored = (own) => app({ api: API }, { name: "mine", ...own });

  test("passes a sound package", async () => {
    expect(await findings("/", "check", authored(plugin("x", GOOD)))).toEqual({
      code: 0,
      found: [],
    });
  });

  const twice = `{ "name": "mine", "version": "1.0.0", "entryPoints": { "a.b": { "x": { "data": 1 }, "x": { "data": 2 } } } }`;
  test.for<[string, object, RegExp]>([
    ["no field", {}, /declares no entry points/],
    ["broken JSON", { contents: { "package.json": '{ "entryPoints": }' } }, /line 1, column 18/],
    [
      "an unknown key",
      plugin("x", GOOD, { descripton: "" }),
      /^error unknown-key: .*Did you mean "description"/,
    ],
    [
      "a duplicate key",
      { contents: { "package.json": twice } },
      /^error duplicate-key: .*entryPoints\["a.b"\]: "x"/,
    ],
    [
      "a missing export",
      plugin("x", GOOD, { target: "./index.js:X" }),
      /^error load: .*no export "X"/,
    ],
    ["a broken contract", plugin("x", "export default {};"), /^error contract/],
    [
      "a validator's complaint",
      plugin("x", GOOD, { metadata: { colour: "mauve" } }),
      /^error validator/,
    ],
    [
      "an undeclared extra",
      plugin("x", GOOD, { target: "./index.js [longshore]" }),
      /does not declare/,
    ],
    [
      "a target that is not packed",
      plugin("x", GOOD, {}, { files: ["lib"] }),
      /^error pack: .*"index.js", which `npm pack` leaves out/,
    ],
  ])("reports %s", async ([, own, pattern]) => {
    const { code, found } = await findings(authored(own), "check");
    expect([code, found.filter((line) => !line.startsWith("note"))]).toEqual([
      1,
      matching(pattern),
    ]);
  });
});

describe("the metering example's contracts", () => {
  test.for(["core", "network", "sqlite", "postgres"])("pass its %s package", async (name) => {
    expect(await findings(`${REPO}/examples/metering/${name}`, "check")).toMatchObject({ code: 0 });
  });

  test("are used by doctor", async () => {
    const root = tree({
      ...pkg(".", {
        name: "app",
        dependencies: { "metering-core": "*" },
        entryPoints: { "metering.pollsters": { mine: { data: {}, metadata: { scope: "world" } } } },
      }),
      "node_modules/metering-core": link(`${REPO}/examples/metering/core`),
    });
    expect((await findings(root, "doctor", "--slow", "60000")).found).toEqual(
      matching(/lacks poll\(\)/, /its scope is "world"/, /^note unchecked: .*"metering.hooks"/),
    );
  });
});

test("docs prints a list, or sections", async () => {
  const root = app({
    p: plugin("a", BOMB, { description: "The first", apiVersion: "^1", metadata: { fast: true } }),
    q: offering("b"),
  });
  expect((await cli(root, "docs", NS)).stdout).toBe("- **a** (p): The first\n- **b** (q)\n");
  expect((await cli(root, "docs", NS, "--detailed")).stdout).toBe(
    "### a\n\nThe first\n\n- Package: p 1.0.0\n- Target: ./index.js\n- Requires: API ^1\n- fast: true\n\n### b\n\n- Package: q 1.0.0\n",
  );
  expect((await cli(root, "docs", "no.such")).code).toBe(1);
});

describe("generate", () => {
  const packages = {
    p: plugin("a", "export default 1;", { metadata: { n: 1 } }),
    q: offering("b"),
  };
  const read = (root) => readFileSync(`${root}/src/plugins.js`, "utf8");
  const generate = (root, ...args) => cli(root, "generate", "--out", "src/plugins.js", ...args);

  test("writes the same module anywhere, with literal imports", async () => {
    const [one, two] = [app(packages), app(packages)];
    await generate(one);
    await run(bin, ["generate", "--out", "src/plugins.js"], {
      cwd: two,
      env: { LONGSHORE_DISABLE: "p" },
    });
    expect(read(one)).toBe(read(two));
    expect(read(one)).toContain('() => import("p/index.js")');
  });

  test("--check fails while the file is missing or out of date", async () => {
    const root = app(packages);
    expect((await generate(root, "--check")).code).toBe(1);
    await generate(root);
    write(root, { "src/plugins.js": read(root).replaceAll("\n", "\r\n") });
    expect((await generate(root, "--check")).code).toBe(0);
    write(root, pkg("node_modules/q", offering("c")));
    expect(await generate(root, "--check")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("out of date"),
    });
  });

  test("overwrites no file of the user's, and writes nothing that is incomplete", async () => {
    const root = app(packages, {}, { "src/plugins.js": "precious" });
    expect([(await generate(root)).code, read(root)]).toEqual([1, "precious"]);
    const broken = app({ ...packages, r: { entryPoints: { other: { x: "./absent.js" } } } });
    expect([(await generate(broken)).code, existsSync(`${broken}/src`)]).toEqual([1, false]);
    expect((await generate(broken, "--namespace", "app.*")).code).toBe(0);
  });
});

describe("hostile text stays text", () => {
  const text = '\x1b[2J\u009b\u202e\n# <script>*/"`${process.exit(9)}` [a](https://example.com) \\';
  const metadata = JSON.parse('{ "__proto__": { "polluted": true } }');
  const root = () =>
    app({
      p: { ...plugin(text, "export default 1;", { description: text, metadata }), version: text },
    });

  test.for([
    ["list"],
    ["list", "--json"],
    ["show", NS, text],
    ["show", NS, "other"],
    ["doctor"],
    ["docs", NS, "--detailed"],
  ])("in %s", async (args) => {
    const { stdout, stderr } = await cli(root(), ...args);
    // oxlint-disable-next-line no-control-regex
    expect(stdout + stderr).not.toMatch(/[\x1b\u009b\u202e]|^# /m);
    expect(stdout + stderr).not.toBe("");
  });

  test("in Markdown", async () => {
    const [name] = (await cli(root(), "docs", NS)).stdout.split(" (p): ");
    expect(name).toBe(
      '- **\\\\u001b\\[2J\\\\u009b\\\\u202e \\# &lt;script&gt;\\*/"\\`\\$\\{process.exit(9)\\}\\` \\[a\\](https\\://example.com) \\\\**',
    );
  });

  test("in JSON and in generated code", async () => {
    const dir = root();
    expect(JSON.parse((await cli(dir, "list", "--json")).stdout)[0].name).toBe(text);
    await cli(dir, "generate", "--out", "plugins.js");
    const { stdout } = await script(
      dir,
      `import source from "./plugins.js"; const [entry] = source.find(); console.log(JSON.stringify([entry.name, Object.keys(entry.metadata), await entry.load()]));`,
    );
    expect(JSON.parse(stdout)).toEqual([text, ["__proto__"], 1]);
  });
});
