import { cpSync } from "node:fs";
import { transformSync } from "esbuild";
import ts from "typescript";
import { describe, expect, test } from "vitest";
import { script } from "../support/process.js";
import { app, NS, pkg, REPO, write } from "../support/tree.js";

const tsc = (options: ts.CompilerOptions) => (source: string) =>
  ts.transpileModule(source, {
    compilerOptions: { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ESNext, ...options },
  }).outputText;
const legacy = tsc({ experimentalDecorators: true, emitDecoratorMetadata: true });
const standard = tsc({});
const esbuild = (source: string) =>
  transformSync(source, {
    loader: "ts",
    target: "es2022",
    tsconfigRaw: { compilerOptions: { experimentalDecorators: true } },
  }).code;
const plain = (source: string) => source;

const API = `import { contract } from "longshore";
  import { singleton } from "longshore/di";
  @contract({ namespace: "${NS}", version: "1.0.0", methods: ["run"] }) export abstract class Job { abstract run(): unknown; }
  @contract({ namespace: "app.clock", version: "1.0.0", methods: ["now"] }) export abstract class Clock { abstract now(): number; }
  export class Logger { info() {} }
  export class Registry { add() {} }
  singleton()(Registry);
  export const LOG = Symbol.for("app.log");`;

const HEAD = `import { inject, injectable } from "longshore/di"; import { Clock, Job, LOG, Logger, Registry } from "api";`;
const decorated = (parameter: string) =>
  `${HEAD} @injectable() export default class Mine extends Job { constructor(${parameter}) { super(); } run() { return this.service; } }`;
const listed = (token: string, decorator = "") =>
  `${HEAD} ${decorator} export default class Mine extends Job { static inject = [${token}]; constructor(service) { super(); this.service = service; } run() { return this.service; } }`;

const HOST = `import { DriverManager } from "longshore";
  import { container } from "longshore/di";
  import { Clock, Job, LOG, Logger, Registry } from "api";
  container.registerSingleton(Logger).register(LOG, { useToken: Logger }).registerInstance(Clock, { now() {} });
  const singletons = [Logger, Clock, Registry].map((token) => container.resolve(token));
  try {
    const { driver } = await DriverManager.load({ contract: Job, name: "p", invokeOnLoad: true, container, enforce: "subclass" });
    console.log(singletons.includes(driver.run()) ? "the host's singleton" : "something else");
  } catch (error) {
    console.log(error.code, error.message);
  }`;

/** Runs a host whose one plugin has this source, and its own copies of the named packages. */
async function host(source: string, copies: string[] = [], compileApi = legacy) {
  const api = { exports: "./index.js", contents: { "index.js": compileApi(API) } };
  const root = app({
    api,
    p: { entryPoints: { [NS]: { p: "./index.js" } }, contents: { "index.js": source } },
  });
  const nested = `${root}/node_modules/p/node_modules`;
  if (copies.includes("api")) write(nested, pkg("api", api));
  if (copies.includes("libraries")) {
    for (const part of ["package.json", "dist"])
      cpSync(`${REPO}/${part}`, `${nested}/longshore/${part}`, { recursive: true });
    for (const name of ["tsyringe", "reflect-metadata", "tslib"])
      cpSync(`${REPO}/node_modules/${name}`, `${nested}/${name}`, { recursive: true });
  }
  const { stdout, stderr } = await script(root, HOST);
  return stdout + stderr;
}

const SINGLETON = "the host's singleton\n";
const refusal = (mend: string) =>
  expect.stringMatching(
    new RegExp(`^LONGSHORE_LOAD .*parameter 1 \\("service"\\) of Mine.*${mend}`),
  );

describe("each compiler", () => {
  test.for<[string, string]>([
    ["tsc, legacy decorators, by type", legacy(decorated("private service: Logger"))],
    [
      "tsc, legacy decorators, by token",
      legacy(decorated("@inject(LOG) private service: unknown")),
    ],
    ["tsc, standard decorators", standard(listed("Logger", "@injectable()"))],
    ["esbuild, by token", esbuild(decorated("@inject(Logger) private service: Logger"))],
    ["esbuild, static inject", esbuild(listed("LOG"))],
    ["plain JavaScript", plain(listed("Logger"))],
  ])("%s gets the host's singleton", async ([, source]) => {
    expect(await host(source)).toBe(SINGLETON);
  });

  test.for<[string, string]>([
    [
      "tsc, legacy decorators, an interface",
      legacy(decorated("private service: { info(): void }")),
    ],
    ["tsc, standard decorators, by type", standard(decorated("private service: Logger"))],
    ["esbuild, by type", esbuild(decorated("private service: Logger"))],
  ])("%s is told to use static inject", async ([, source]) => {
    expect(await host(source)).toEqual(refusal("static inject"));
  });

  test("@contract works as a standard decorator too", async () => {
    expect(await host(listed("Clock"), [], standard)).toBe(SINGLETON);
  });
});

describe("a plugin with its own copies", () => {
  test.for<[string, string[]]>([
    ["private service: Logger", ["libraries"]],
    ["@inject(LOG) private service: unknown", ["libraries", "api"]],
    ["private service: Clock", ["libraries", "api"]],
  ])("`%s` with %j gets the host's singleton", async ([parameter, copies]) => {
    expect(await host(legacy(decorated(parameter)), copies)).toBe(SINGLETON);
  });

  test.for<[string, string[]]>([
    ["private service: Logger", ["libraries", "api"]],
    ["private service: Registry", ["libraries", "api"]],
    ["private service: Registry", ["api"]],
  ])("`%s` with %j gets an error, not a twin", async ([parameter, copies]) => {
    expect(await host(legacy(decorated(parameter)), copies)).toEqual(
      refusal("second copy.*peer dependency"),
    );
  });
});
