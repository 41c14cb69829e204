import assert from "node:assert/strict";
import fc from "fast-check";
import { expect, test } from "vitest";
import { BackOff } from "../../src/isolate/back-off.js";
import { frameReader, toFrame } from "../../src/isolate/frames.js";

test("a value arrives as its structured clone, however the bytes are cut up", () => {
  const anything = fc.anything({
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withSparseArray: true,
    withTypedArray: true,
    withNullPrototype: true,
  });
  fc.assert(
    fc.property(
      fc.array(anything, { maxLength: 4 }),
      fc.integer({ min: 1, max: 60 }),
      (values, size) => {
        const bytes = Buffer.concat(values.map((value, id) => toFrame("result", id, value).bytes));
        const got: unknown[] = [];
        const read = frameReader(({ id, value }) => (got[id] = value));
        for (let at = 0; at < bytes.length; at += size) read(bytes.subarray(at, at + size));
        expect(got).toStrictEqual(structuredClone(values));
      },
    ),
    { seed: 15, numRuns: 500 },
  );
});

test("what JSON would change arrives unchanged", () => {
  const shared = {};
  const values = [
    -0,
    NaN,
    [undefined],
    { a: undefined },
    "\ud800",
    Object.assign([1], { extra: 2 }),
    Object.assign([1, , 3], { extra: 2 }), // oxlint-disable-line no-sparse-arrays
    JSON.parse('{ "__proto__": { "toJSON": 1 } }'),
    [shared, shared],
  ];
  const got: any[] = [];
  const read = frameReader(({ value }) => got.push(value));
  for (const value of values) read(toFrame("result", 1, value).bytes);
  assert.deepEqual(got, structuredClone(values));
  expect(got.at(-1)[0]).toBe(got.at(-1)[1]);
});

test("cycles and shared objects survive, through errors too", () => {
  const shared = { n: 1 };
  const error = Object.assign(new AggregateError([new RangeError("inner")], "outer"), {
    shared,
    bad: { shared, fn() {} },
  });
  const value: any = { error, shared, again: error };
  error.cause = value;
  let got;
  frameReader((message) => (got = message.value))(toFrame("result", 1, value).bytes);
  expect([
    got.error.cause === got,
    got.again === got.error,
    got.error.shared === got.shared,
  ]).toEqual([true, true, true]);
  expect(got.error).toBeInstanceOf(AggregateError);
  expect([got.error.errors, "bad" in got.error]).toEqual([[new RangeError("inner")], false]);
});

test("the back-off is none, then doubles up to 30 s, and starts anew after a healthy child", () => {
  let time = 0;
  const backOff = new BackOff(() => time);
  const crashAfter = (ms, hasAnswered) => {
    time += backOff.left;
    backOff.started();
    if (hasAnswered) backOff.answered();
    time += ms;
    backOff.failed();
    return backOff.left;
  };
  expect(Array.from({ length: 10 }, () => crashAfter(5, true))).toEqual([
    0, 250, 500, 1_000, 2_000, 4_000, 8_000, 16_000, 30_000, 30_000,
  ]);
  expect([crashAfter(60_000, false), crashAfter(10_000, true), crashAfter(5, true)]).toEqual([
    30_000, 0, 250,
  ]);
});
