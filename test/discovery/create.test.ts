import { createEntryPoint } from "longshore";
import { expect, onTestFinished, test, vi } from "vitest";

test("createEntryPoint says what is wrong with `via` and `package`", () => {
  const error = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => error.mockRestore());
  const create = (more) => createEntryPoint({ namespace: "a.b", name: "c", value: 1, ...more });
  expect(() => create({ via: 3 })).toThrow(
    "`via` must be a list of names of packages, but it is 3.",
  );
  expect(create({ package: "p" }).package.name).toBe("the host");
  expect(error.mock.calls.join()).toContain('`package` as { name: "a" }');
});
