import { DriverManager, lazy } from "longshore";
import { expect, test } from "vitest";
import { serving } from "../support/observe.js";
import { app, NS, plugin } from "../support/tree.js";

const make = async (options) =>
  (await DriverManager.load<any>({ ...options, name: "p", invokeOnLoad: true, invokeArgs: ["u"] }))
    .driver;

test.for<[string, unknown]>([
  ["function Store(url) { this.url = url; }", { url: "u" }],
  ["function (url) { 'use strict'; this.url = url; return this; }", { url: "u" }],
  [
    "function Store(url) { if (!(this instanceof Store)) return new Store(url); this.url = url; }",
    { url: "u" },
  ],
  ["function Store(url) { if (!new.target) return new Store(url); this.url = url; }", { url: "u" }],
  ["function make(url) { return { made: url }; }", { made: "u" }],
  ["function make(url) { return Promise.resolve({ made: url }); }", { made: "u" }],
  ["function Greeting(url) { return url + '!'; }", "u!"],
  ["function setUp() {}", undefined],
])("%s gives %j, and leaks nothing", async ([source, expected]) => {
  const root = app({ p: plugin("p", `module.exports = ${source}`, {}, { type: "commonjs" }) });
  expect(await make({ root, namespace: NS })).toEqual(expected);
  expect(globalThis).not.toHaveProperty("url");
});

test("on an object, a constructor gets a new `this` and a method gets the object", async () => {
  const library = {
    base: "the library",
    Store: function (this: any, url) {
      this.url = url;
    },
    make: function (this: any) {
      return this.base;
    },
  };
  const from = (attr) => make(serving({ p: lazy(() => ({ library }), { attr }) }));
  expect([await from("library.Store"), await from("library.make")]).toEqual([
    { url: "u" },
    "the library",
  ]);
  expect(library).not.toHaveProperty("url");
});
