import fc from "fast-check";
import semver from "semver";
import { expect, test } from "vitest";
import { satisfiesCaret } from "../../src/support/ranges.js";

test("the short way to a caret range agrees with semver, or gives no answer", () => {
  const number = fc.constantFrom("0", "0", "0", "1", "1", "2", "10", "999999999");
  const odd = fc.constantFrom("01", "x", "1-0", "0-rc.1", "1+a", "1\n", "9007199254740993", "");
  const part = fc.oneof({ arbitrary: number, weight: 20 }, odd);
  const version = fc.tuple(part, part, part).map((parts) => parts.join("."));
  const answers = new Set();
  fc.assert(
    fc.property(
      version,
      fc.constantFrom("^", "^", "^", "^", "~", "", "^ "),
      version,
      (have, sign, least) => {
        const answer = satisfiesCaret(have, sign + least);
        answers.add(answer);
        return (
          answer === undefined ||
          answer === semver.satisfies(have, sign + least, { includePrerelease: true })
        );
      },
    ),
    { seed: 17, numRuns: 20_000 },
  );
  expect(answers.size).toBe(3);
});
