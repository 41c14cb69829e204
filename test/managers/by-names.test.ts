import fc from "fast-check";
import { NameDispatchExtensionManager } from "longshore";
import { expect, test } from "vitest";
import { listing, serving, thrower } from "../support/observe.js";

const pluginOf = (name, release = 1) => ({
  name,
  value: {
    f: (...args) =>
      name === "bad" ? thrower(new Error("planned"))() : `${name}${release}${args.join()}`,
    g: () => name,
  },
});

test("a list of names gives the same on its first call and once it is prepared, through changes to it and reloads", async () => {
  const names = fc.array(fc.constantFrom("a", "b", "bad", "absent"), { maxLength: 3 });
  const step = fc.tuple(
    names,
    fc.constantFrom("f", "g"),
    fc.array(fc.nat(9), { maxLength: 2 }),
    fc.boolean(),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 5 }), async (steps) => {
      const entries = ["a", "b", "bad"].map((name) => pluginOf(name));
      let [failures, release] = [0, 1];
      const options = { ...listing(entries), logger: undefined, onCallFailure: () => failures++ };
      const manager = await NameDispatchExtensionManager.load<any>(options);
      const list: string[] = [];
      for (const [wanted, method, args, reloads] of [...steps, ...steps]) {
        list.splice(0, 3, ...wanted);
        if (reloads) entries[0] = pluginOf("a", ++release);
        if (reloads) await manager.reload();
        failures = 0;
        const expected = manager.map(list, ({ plugin }) => plugin[method](...args));
        const each = failures;
        for (let call = 0; call < 105; call++) {
          const both = [
            manager.mapMethod(list, method, ...args),
            await manager.mapMethodAsync(list, method, ...args),
          ];
          if (call % 52 === 0) expect(both).toEqual([expected, expected]);
        }
        expect(failures).toBe(each * 211);
      }
      await manager.dispose();
      expect(() => manager.mapMethod(list, steps.at(-1)![1])).toThrow("has been disposed");
    }),
    { seed: 17, numRuns: 40 },
  );
});

test("a subclass that selects for itself is asked at every call", async () => {
  let turn = 0;
  class InTurn extends NameDispatchExtensionManager<any> {
    static of = (manager) => new InTurn(manager.set);
    protected override select(names) {
      return super.select([names[turn++ % 2]]);
    }
  }
  const options = serving({ a: { run: () => "a" }, b: { run: () => "b" } });
  const manager = InTurn.of(
    await NameDispatchExtensionManager.load({ ...options, logger: undefined }),
  );
  const calls = Array.from({ length: 300 }, () => manager.mapMethod(["a", "b"], "run"));
  expect(calls.join("")).toBe("ab".repeat(150));
});
