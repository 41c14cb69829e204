import { Formatter } from "formatters-core";
import { DriverManager } from "longshore";
import { expect, test } from "vitest";
import { node, start } from "../support/process.js";
import { REPO } from "../support/tree.js";

const APP = `${REPO}/examples/formatters/app`;

async function format(name: string, data: Record<string, unknown>, ...invokeArgs: unknown[]) {
  return (
    await DriverManager.load({
      root: APP,
      contract: Formatter,
      name,
      invokeOnLoad: true,
      invokeArgs,
    })
  ).driver.format(data);
}

test.for([
  ["simple", "a = A\nb = B\n"],
  ["plain", "a = A\nb = B\n"],
  ["field", ": a : A\n: b : B\n"],
])("the formatter %s", async ([name, expected]) => {
  expect(await format(name!, { a: "A", b: "B" })).toBe(expected);
});

test("field wraps at its width, with a hanging indent", async () => {
  expect(await format("field", { name: "one two three four five six" }, 16)).toBe(
    ": name : one two\n    three four\n    five six\n",
  );
  expect(await format("field", { a: "abcdefghij" }, 10)).toBe(": a :\n    abcdef\n    ghij\n");
});

test("the formatters load as a driver, and all together", async () => {
  expect((await node([`${APP}/dist/as-driver.js`, "field"])).stdout).toMatch(/^: a : A\n: b : B\n/);
  expect(
    (await node([`${APP}/dist/all-together.js`])).stdout.match(/(?<=Formatter: )\w+/g),
  ).toEqual(["simple", "plain", "field"]);
});

test("timed runs the jobs of installed packages until it is stopped", async () => {
  const daemon = start(process.execPath, [`${REPO}/examples/timed/daemon/timed.js`]);
  await daemon.printed(/(uptime: up for \d+ minutes[^]*){2}/);
  daemon.child.kill("SIGTERM");
  expect(await daemon.exited).toMatchObject({
    code: 0,
    stderr: "",
    stdout: expect.stringMatching(/morning: next at .*T0[78]:00/),
  });
});
