import fc from "fast-check";
import { expect, test } from "vitest";
import { sleep } from "../support/observe.js";
import { uniqueName } from "./servers.js";
import { expectEachTickOnce, fleet, schedulesOf, until } from "./workers.js";

const NAMES = ["a", "b", "c", "d", "slow", "cron"];

const step = fc.record({
  action: fc.constantFrom("start", "start", "kill", "stop", "upgrade", "upgrade"),
  victim: fc.nat(),
  names: fc.subarray(NAMES, { minLength: 2 }),
  disabled: fc.option(fc.constantFrom(...NAMES), { freq: 2 }),
  every: fc.constantFrom(400, 600),
  pause: fc.integer({ min: 0, max: 700 }),
});

function pluginsOf({ names, disabled, every }) {
  const specOf = (name) => ({
    every: name === "cron" ? { cron: "* * * * * *" } : every,
    takes: name === "slow" ? 900 : 20,
    throws: name === disabled ? "disabled" : undefined,
  });
  return {
    ...Object.fromEntries(names.map((name) => [name, specOf(name)])),
    daily: { every: "1d" },
  };
}

test.for([1, 2])(
  "workers start, die, upgrade and disable plugins at random, from seed %i",
  async (seed) => {
    const queue = uniqueName();
    const [all, live] = [[], []] as [any[], any[]];
    const join = async (plan) => {
      const worker = { ...(await fleet(pluginsOf(plan), { size: 1, queue })), plan };
      all.push(worker);
      live.push(worker);
    };
    const steps = fc.sample(step, { seed, numRuns: 25 });
    for (const plan of steps) {
      const isStart = plan.action === "start" && live.length < 4;
      const [victim] = isStart ? [] : live.splice(plan.victim % live.length, 1);
      victim?.workers[0].child.kill(plan.action === "kill" ? "SIGKILL" : "SIGTERM");
      if (isStart || plan.action === "upgrade") await join(plan);
      await sleep(plan.pause);
    }
    await join(steps[0]);

    const events = (type, name?) =>
      all.flatMap((worker) => worker.events(type, name)).toSorted((a, b) => a.at - b.at);
    const wanted = NAMES.filter((name) =>
      live.some(({ plan }) => plan.names.includes(name) && plan.disabled !== name),
    );
    await until(async () =>
      expect(Object.keys((await schedulesOf(queue)).schedules).toSorted()).toEqual(
        [...wanted, "daily"].toSorted(),
      ),
    );
    const from = Date.now();
    for (const name of wanted)
      await until(() =>
        expect(events("end", name).filter(({ at }) => at > from).length).toBeGreaterThan(3),
      );

    expectEachTickOnce(events("start"));
    expect(events("start", "daily").length).toBeLessThanOrEqual(1);
    const slow = events("start", "slow");
    for (const end of events("end", "slow")) {
      const next = slow[slow.findIndex(({ tick }) => tick === end.tick) + 1];
      expect(next?.at ?? Infinity).toBeGreaterThanOrEqual(end.at);
    }
  },
);
