import { readFileSync } from "node:fs";
import { Ajv } from "ajv";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ManifestError } from "../../src/errors.js";
import { Fault } from "../../src/manifest/fault.js";
import { parseField } from "../../src/manifest/field.js";
import { walkJson } from "../../src/manifest/json-walk.js";
import { parsePackageJson } from "../../src/manifest/json.js";
import { formatTarget, parseTarget } from "../../src/manifest/target.js";
import { REPO } from "../support/tree.js";

fc.configureGlobal({ seed: 20261220, numRuns: 1000 });

const joined = (pieces: string[], maxLength = 7) =>
  fc.array(fc.constantFrom(...pieces), { maxLength }).map((parts) => parts.join(""));
const segment = fc.stringMatching(/^[a-zé#%][a-zé#%? .-]{0,5}[a-z]$/);
const target = fc.record({
  module: fc.oneof(
    fc.constantFrom(".", "dep", "@scope/dep/sub"),
    fc.array(segment, { minLength: 1, maxLength: 3 }).map((parts) => `./${parts.join("/")}`),
  ),
  attr: fc.option(fc.stringMatching(/^[A-Z$ö]\w{0,3}(\.[a-z]{1,3}){0,2}$/), { nil: undefined }),
  extras: fc.array(fc.constantFrom("pg", "@a/b", "x.y"), { maxLength: 2 }),
});
const PIECES = [
  "./",
  ".",
  "/",
  "\\",
  "a",
  "b.js",
  "fs",
  ":",
  " ",
  "A",
  "[",
  "]",
  "[pg]",
  ",",
  "node",
  "C",
  "__proto__",
  "é",
  "\t",
  "@s",
  "#",
  "https://",
];
const nearTarget = joined([...PIECES, "..", "../"]);

function parseText(text: string) {
  return parseField(parsePackageJson(text, "package.json"), text, "package.json");
}

test("a target survives formatting and parsing", () => {
  fc.assert(
    fc.property(target, (given) => {
      expect(parseTarget(formatTarget(given))).toEqual({ ...given });
    }),
  );
});

test("any text is a fault, or a target that stays in its package and is its own clean form", () => {
  fc.assert(
    fc.property(fc.oneof(nearTarget, fc.string({ unit: "binary" })), (text) => {
      let parsed;
      try {
        parsed = parseTarget(text);
      } catch (error) {
        expect(error).toBeInstanceOf(Fault);
        return;
      }
      expect(parsed.module.split("/")).not.toContain("..");
      expect(parsed.module).not.toMatch(/^\/|:/);
      expect(parseTarget(formatTarget(parsed))).toEqual(parsed);
    }),
    { numRuns: 20_000 },
  );
});

test("a manifest's entries survive writing and parsing, in order", () => {
  const entries = fc.uniqueArray(
    fc.tuple(
      fc.oneof(
        fc.string({ minLength: 1, unit: "grapheme" }).filter((name) => !name.includes("\ufffd")),
        fc.nat().map(String),
      ),
      target,
    ),
    { selector: ([name]) => name },
  );
  fc.assert(
    fc.property(entries, (given) => {
      const members = given.map(
        ([name, parsed]) => `${JSON.stringify(name)}: ${JSON.stringify(formatTarget(parsed))}`,
      );
      const { declarations, errors } = parseText(
        `{ "entryPoints": { "a.b": { ${members.join(", ")} } } }`,
      );
      expect(errors).toEqual([]);
      expect(declarations.map((found) => [found.name, found.target])).toEqual(
        given.map(([name, parsed]) => [name, { ...parsed }]),
      );
    }),
    { numRuns: 300 },
  );
});

const nearJson = joined(
  [
    "{",
    "}",
    "[",
    "]",
    ":",
    ",",
    '"a"',
    '"',
    "\\",
    "\\u00",
    "1",
    "0",
    "-",
    ".",
    "e",
    " ",
    "\n",
    "null",
    '"entryPoints"',
  ],
  10,
);

test("any text gives a field or a ManifestError", () => {
  const manifest = fc
    .jsonValue()
    .chain((value) =>
      fc.constantFrom(
        value,
        { a: value },
        { a: { b: value } },
        { a: { b: { data: 1, requires: value } } },
      ),
    );
  fc.assert(
    fc.property(
      fc.oneof(
        nearJson,
        fc.json(),
        manifest.map((entryPoints) => JSON.stringify({ entryPoints })),
      ),
      (text) => {
        let errors;
        try {
          ({ errors } = parseText(text));
        } catch (error) {
          errors = [error];
        }
        for (const error of errors) expect(error).toBeInstanceOf(ManifestError);
      },
    ),
  );
});

test("the JSON walker accepts exactly what JSON.parse does", () => {
  const parses = (text) => {
    try {
      JSON.parse(text);
      return true;
    } catch {
      return false;
    }
  };
  fc.assert(
    fc.property(
      fc.oneof(nearJson, fc.json()),
      (text) => (walkJson(text) === undefined) === parses(text),
    ),
    { numRuns: 20_000 },
  );
});

describe("the JSON Schema", () => {
  const validate = new Ajv({ strictRequired: false }).compile(
    JSON.parse(readFileSync(`${REPO}/dist/schema.json`, "utf8")),
  );
  function expectAgreement(entryPoints) {
    const { present, errors } = parseText(JSON.stringify({ entryPoints }));
    expect(validate(entryPoints), JSON.stringify(entryPoints)).toBe(present && errors.length === 0);
  }

  test("agrees with the parser on targets", () => {
    const texts = fc.oneof(
      joined(PIECES),
      joined(PIECES).map((rest) => `../${rest}`),
      target.map(formatTarget),
    );
    fc.assert(
      fc.property(texts, (text) => {
        fc.pre(!/.\.\.\s*([/\\:[]|$)|^\s*\.\.[^/]/.test(text));
        expectAgreement({ a: { b: text } });
        expectAgreement({ a: [`b = ${text}`] });
      }),
      { numRuns: 20_000 },
    );
  });

  test("agrees with the parser on patterns", () => {
    const name = fc.constantFrom("*", "a-*", "a", "**");
    const text = joined(["*", "*", "a-", "@s/", "@", "/", "./", "b.js", ":A", " [pg]", "#"], 4);
    fc.assert(
      fc.property(name, text, (name, text) => {
        // The parser tidies these away before it looks for the package.
        fc.pre(!/\/\/|\/\.\/|\.\/\*|\w\.\//.test(text));
        expectAgreement({ a: { [name]: text } });
        expectAgreement({ a: { [name]: { target: text } } });
        expectAgreement({ a: [`${name} = ${text}`] });
      }),
      { numRuns: 5_000 },
    );
  });

  test("agrees with the parser on shapes", () => {
    const value = fc.constantFrom<unknown>(
      "./a.js",
      "",
      1,
      true,
      null,
      [],
      ["a"],
      [1],
      {},
      { a: "^1" },
      { a: { version: "1", fields: {} } },
      { a: { version: 1 } },
      { "../a": "1" },
    );
    const keys = [
      "target",
      "data",
      "description",
      "metadata",
      "apiVersion",
      "requires",
      "priority",
      "before",
      "after",
      "needs",
      "wrapper",
    ];
    const entry = fc
      .dictionary(fc.constantFrom(...keys), value, { maxKeys: 2 })
      .chain((rest) => fc.constantFrom(rest, { data: 1, ...rest }));
    const entries = fc.oneof(
      value,
      fc.dictionary(fc.constantFrom("n", "", "a b"), fc.oneof(value, entry), { maxKeys: 2 }),
      fc.constantFrom(["n = ./a.js"], [" = ./a.js"]),
    );
    const field = fc.dictionary(fc.constantFrom("a.b", "@s/a.b", "ö", "a b", "a..b", ""), entries, {
      maxKeys: 2,
    });
    fc.assert(
      fc.property(
        fc.oneof(
          value,
          field,
          entry.map((n) => ({ a: { n } })),
        ),
        (given) => {
          // These read as an entry with unknown keys, the one point on which the two differ.
          fc.pre(!/"(n|a b|)":\{"(a|\.\.\/a)"/.test(JSON.stringify(given)));
          expectAgreement(given);
        },
      ),
      { numRuns: 5000 },
    );
  });

  test("is stricter on purpose about unknown keys and detours, for the sake of editors", () => {
    for (const b of [{ target: "./a.js", descripton: "" }, "./x/../a.js"]) {
      expect(validate({ a: { b } })).toBe(false);
      expect(parseText(JSON.stringify({ entryPoints: { a: { b } } })).errors).toEqual([]);
    }
  });
});
