import { expect, test } from "vitest";
import { agentWith, argsFor, offer } from "../support/agent.js";
import { ends } from "../support/isolate.js";
import { start } from "../support/process.js";
import { pkg, write } from "../support/tree.js";

const pollster = (name, body) =>
  offer("metering.pollsters", name, `export default { poll() { ${body} } };`);
const reading = (value) => `return [{ meter: "vendor", value: ${value}, unit: "" }];`;

test("under a running agent, an isolated pollster is upgraded, and one that spins is stopped", async () => {
  const dir = agentWith({
    vendor: pollster("vendor", reading(1)),
    spinner: pollster("spinner", 'console.log("spinning in", process.pid); for (;;);'),
  });
  const config = {
    storage: "jsonl",
    isolate: ["vendor", "spinner", "cpu"],
    handlers: { sample: ["log"] },
  };
  const agent = start(process.execPath, [...argsFor(config, dir).args, "--forever"]);
  await agent.printed(/vendor is 1/);
  await agent.printed(/spinning in \d+/);
  const pid = Number(/spinning in (\d+)/.exec(agent.output.stdout)![1]);

  write(dir, pkg("node_modules/vendor", { ...pollster("vendor", reading(2)), version: "2.0.0" }));
  await agent.printed(/vendor is 2/);

  await agent.printed(/The pollster spinner failed: .*timed out/);
  await ends(pid);
  await agent.printed(/spinning in[^]*spinning in/);
  const whileSpinning = agent.output.stdout.split(/spinning in/)[1]!;
  for (const meter of ["memory.used", "cpu.used", "vendor"])
    expect(whileSpinning.split(`${meter} is`).length).toBeGreaterThan(20);

  agent.child.kill();
  const { code, stdout, stderr } = await agent.exited;
  expect([code, stderr]).toEqual([0, expect.not.stringContaining("Restart")]);
  expect(stdout).toMatch(/^vendor +\d+ +1 +2 +2/m);
});
