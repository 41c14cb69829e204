import { readFileSync } from "node:fs";
import { PluginCrashError, TimeoutError } from "longshore";
import { Scheduler } from "longshore/scheduler";
import { describe, expect, test, vi } from "vitest";
import { ends, isolated, isRunning } from "../support/isolate.js";
import { failure, sleep } from "../support/observe.js";
import { write } from "../support/tree.js";

const FAULTY = `import { execFileSync } from "node:child_process";
  import { writeSync } from "node:fs";
  const never = () => new Promise(() => {});
  export default {
    never,
    pid: () => process.pid,
    throws() { setTimeout(() => { throw new Error("stray throw"); }); return never(); },
    rejects() { Promise.reject(new Error("stray rejection")); return never(); },
    exits: () => process.exit(7),
    aborts: () => process.abort(),
    killed: () => process.kill(process.pid, "SIGKILL") && never(),
    leaks() { for (const all = []; ; ) all.push(new Array(100_000).fill(1)); },
    scribbles() { writeSync(3, "this is not a frame"); return never(); },
    spins() { for (;;); },
    blocks: () => execFileSync("sleep", ["600"]),
    later() { setTimeout(() => process.exit(9), 10); },
    talks() { for (const junk of [null, { id: 1 }, { cmd: "NODE_HANDLE" }]) process.send(junk); return "done"; },
  };`;

test.for([
  ["throws", { exitCode: 1, stderr: expect.stringContaining("index.js") }, "Error: stray throw"],
  ["rejects", { exitCode: 1 }, "Error: stray rejection"],
  ["exits", { exitCode: 7, signal: undefined }, "exited with code 7"],
  ["aborts", { exitCode: undefined, signal: "SIGABRT" }, "was ended by SIGABRT"],
  ["killed", { signal: "SIGKILL" }, "was ended by SIGKILL"],
  ["leaks", { signal: "SIGABRT" }, "ran out of memory"],
  ["scribbles", { signal: "SIGKILL" }, "wrote to file descriptor 3"],
] as const)(
  "a plugin that %s fails its calls, and is started again",
  async ([fault, end, words]) => {
    const stderr = vi.spyOn(process.stderr, "write").mockReturnValue(true);
    const { obj, logger } = await isolated({ a: FAULTY }, { memory: 48 });
    const pid = await obj.pid();
    const errors = await Promise.all([failure(obj.never()), failure(obj[fault]())]);
    stderr.mockRestore();
    for (const error of errors) {
      expect(error).toBeInstanceOf(PluginCrashError);
      expect(error).toMatchObject({
        code: "LONGSHORE_CRASH",
        ...end,
        message: expect.stringContaining(words),
      });
    }
    expect(errors[1].message).toContain(`"a" (a 1.0.0) failed in ${fault}()`);
    expect(await obj.pid()).not.toBe(pid);
    await ends(pid);
    expect(logger.errors).toEqual([]);
  },
);

test.for(["spins", "blocks"])(
  "a plugin that %s is killed at its time-out, and the others go on",
  async (fault) => {
    const { manager, obj } = await isolated({ a: FAULTY, b: FAULTY }, { timeout: 500 });
    const [pid, other] = await manager.mapMethodAsync("pid");
    const failures = Promise.all([failure(obj[fault]()), sleep(50).then(() => failure(obj.pid()))]);
    expect(await manager.get("b").obj.pid()).toBe(other);
    const [late, behind] = await failures;
    expect(late).toBeInstanceOf(TimeoutError);
    expect(behind).toMatchObject({
      code: "LONGSHORE_CRASH",
      message: expect.stringContaining(`timed out after 500 ms in ${fault}()`),
    });
    await ends(pid);
    expect(await manager.mapMethodAsync("pid")).toEqual([expect.any(Number), other]);
  },
);

test("an answer that came in time is no time-out, even if the host was too busy to read it", async () => {
  const { obj } = await isolated({ a: FAULTY }, { timeout: 200 });
  await new Promise(setImmediate);
  const answer = obj.talks();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600);
  expect(await answer).toBe("done");
});

test("the scheduler's time-out stops a plugin that spins, and it runs again", async () => {
  const { manager, obj } = await isolated({ a: FAULTY });
  const pid = await obj.pid();
  const [results, errors] = [[], []] as unknown[][];
  await using scheduler = new Scheduler<any>(manager, {
    every: 100,
    timeout: 300,
    run: ({ obj: plugin }, { signal }) =>
      errors!.length === 0 ? plugin.spins(signal) : plugin.pid(),
    onResult: (_, value) => results!.push(value),
    onError: (_, error) => errors!.push(error),
  });
  await scheduler.start();
  await vi.waitFor(() => expect(results).not.toEqual([]), { timeout: 20_000 });
  expect([errors![0], isRunning(pid)]).toEqual([expect.any(TimeoutError), false]);
});

test("a crash between calls is logged", async () => {
  const { obj, logger } = await isolated({ a: FAULTY });
  await obj.later();
  await vi.waitFor(
    () =>
      expect(logger.errors).toEqual([
        expect.stringContaining("crashed between calls: its process exited with code 9"),
      ]),
    { timeout: 10_000 },
  );
  expect(await obj.talks()).toBe("done");
});

describe("a start", () => {
  test("that crashes, in the import or in init, fails only that plugin", async () => {
    const { manager } = await isolated({
      a: "process.exit(3);",
      b: "export default { init: () => process.exit(4) };",
      c: FAULTY,
    });
    expect(manager.names()).toEqual(["c"]);
    expect(manager.problems.map(({ error }) => error)).toMatchObject(
      [3, 4].map((exitCode) => ({
        code: "LONGSHORE_LOAD",
        message: expect.stringContaining(
          `could not be started: its process exited with code ${exitCode}`,
        ),
        cause: { code: "LONGSHORE_CRASH", exitCode },
      })),
    );
  });

  test("that spins is killed at the time limit of the load", async () => {
    const source =
      'import fs from "node:fs"; fs.writeFileSync(new URL("pid", import.meta.url), `${process.pid}`); for (;;);';
    const { problem, dir } = await isolated({ a: source }, {}, { loadTimeout: 2_000 });
    expect(problem.message).toContain("timed out after 2000 ms");
    await ends(Number(readFileSync(`${dir}/node_modules/a/pid`, "utf8")));
  });

  test("that crashes every time is tried less and less often", async () => {
    const { obj, dir } = await isolated({ a: FAULTY });
    write(dir, {
      "node_modules/a/index.js":
        'import fs from "node:fs"; fs.appendFileSync(new URL("starts", import.meta.url), "x"); process.exit(5);',
    });
    await failure(obj.exits());
    const both = await Promise.all([failure(obj.pid()), failure(obj.pid())]);
    expect(both).toMatchObject([{ exitCode: 5 }, { exitCode: 5 }]);
    expect(await failure(obj.pid())).toMatchObject({
      code: "LONGSHORE_CRASH",
      exitCode: 5,
      message: expect.stringMatching(/will not be started for \d+ ms/),
    });
    expect(readFileSync(`${dir}/node_modules/a/starts`, "utf8")).toBe("x");
    write(dir, { "node_modules/a/index.js": FAULTY });
    await vi.waitFor(() => obj.pid(), { timeout: 10_000 });
  });
});

describe("disposal", () => {
  const disposing = (body) =>
    `export default { pid: () => process.pid, init() { setInterval(() => {}, 1000); }, dispose() { ${body} } };`;

  test("that crashes is reported, and no child is left", async () => {
    const { manager, obj } = await isolated({ a: disposing("process.exit(6)"), b: disposing("") });
    const pids = await manager.mapMethodAsync("pid");
    expect((await failure(manager.dispose())).errors).toMatchObject([
      { code: "LONGSHORE_CRASH", exitCode: 6 },
    ]);
    expect(pids.map(isRunning)).toEqual([false, false]);
    expect((await failure(obj.pid())).message).toContain("has been disposed");
  });

  test("that spins is ended at its time limit", async () => {
    const { manager, obj, logger } = await isolated(
      { a: disposing("for (;;);") },
      {},
      { disposeTimeout: 200 },
    );
    const pid = await obj.pid();
    await manager.dispose();
    expect(logger.errors).toEqual([
      expect.stringContaining("within 200 ms, and its process was killed"),
    ]);
    await ends(pid);
  });
});
