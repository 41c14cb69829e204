import { randomUUID } from "node:crypto";
import type { Link } from "./connect.js";
import { scripts, type ScriptName } from "./scripts.js";

export interface Member {
  readonly name: string;
  /** How far its clock is ahead of Redis's, once it knows. */
  readonly skew: number | undefined;
  /** A hash of its list of plugins, or empty if Redis has lost that. */
  readonly revision: string;
  /** When it last started, or got a plugin by a reload. */
  readonly since: number;
}

export interface Beat {
  readonly skew: number | undefined;
  /** Sent only when Redis does not have it. `age` is the time since it gained a plugin. */
  readonly list:
    { readonly revision: string; readonly text: string; readonly age: number } | undefined;
  /** The plugins whose locks it holds. */
  readonly running: readonly string[];
}

/** A tick that has fallen due, and has waited out its jitter. */
export interface Posted {
  readonly key: string;
  readonly tick: number;
  readonly jitter: number;
  /** The job that brought it, which may hold the plugin's lock. */
  readonly job?: string | undefined;
}

/** A tick that this worker is to run or to count. Others have counted those up to `counted`. */
export interface Claim {
  readonly key: string;
  readonly tick: number;
  readonly counted: number | undefined;
}

/** What became of a tick: this worker runs it, it waits for a worker, its plugin is running, or it is a repeat or too early. */
export type Verdict = "run" | "waiting" | "busy" | "ignored";

/** Whether a worker has the plugin, and a free slot too. */
export type Role = "none" | "full" | "free";

const numberOf = (text: string): number | undefined => (text === "" ? undefined : Number(text));

/** One worker's way to the state that the fleet shares. Each method is one atomic step. */
export class FleetState {
  readonly me = `worker:${randomUUID()}`;
  /** How far the fleet's time is ahead of Redis's, and how far this worker's is ahead of the fleet's. */
  clock = { skew: 0, error: 0 };
  readonly #link: Link;
  readonly #base: string;

  constructor(link: Link) {
    this.#link = link;
    this.#base = link.delayed.toKey("");
    for (const [name, lua] of scripts())
      link.client.defineCommand(`longshore:${name}`, { numberOfKeys: 1, lua });
  }

  /** Renews this worker's lease and locks. It gives Redis's time, the live workers, and the plugins whose tick waits. */
  async beat({
    skew,
    list,
    running,
  }: Beat): Promise<{ now: number; members: Member[]; waiting: string[] }> {
    const [now, workers, waiting] = await this.#run<
      [number, [string, string, string, string][], string[]]
    >("beat", [skew, list?.revision, list?.text, list?.age, ...running]);
    const members = workers.map(([name, itsSkew, revision, since]) => ({
      name,
      skew: numberOf(itsSkew),
      revision,
      since: Number(since),
    }));
    return { now: Number(now), members, waiting };
  }

  /** The text of a worker's list, if it is still that revision. */
  async listOf({ name, revision }: Member): Promise<string | undefined> {
    const [stored, text] = await this.#link.client.hmget(this.#base + name, "revision", "list");
    return stored === revision ? text! : undefined;
  }

  /** If it is not idle, its locks hold until they expire. */
  leave(isIdle: boolean): Promise<void> {
    return this.#run("leave", [isIdle ? "idle" : "busy"]);
  }

  async post({ key, tick, jitter, job }: Posted, role: Role): Promise<[Verdict, Claim]> {
    const args = [key, tick, jitter, this.clock.skew, role, job];
    const [verdict, counted] = await this.#run<[Verdict, string]>("post", args);
    return [verdict, { key, tick, counted: numberOf(counted) }];
  }

  /** Claims up to `most` of the ticks that wait for these plugins, and says how many of the keys it tried. */
  async take(keys: readonly string[], most: number): Promise<{ tried: number; claims: Claim[] }> {
    const [tried, taken] = await this.#run<[number, [string, string, string][]]>("take", [
      most,
      ...keys,
    ]);
    const claims = taken.map(([key, tick, counted]) => ({
      key,
      tick: Number(tick),
      counted: numberOf(counted),
    }));
    return { tried: Number(tried), claims };
  }

  /** Unlocks a plugin after its run. */
  finish(key: string, succeededAt: number | undefined): Promise<void> {
    return this.#run("finish", [key, succeededAt && succeededAt - this.clock.error, undefined]);
  }

  /** Unlocks a plugin, and lets its tick wait for another worker. */
  giveBack({ key, tick }: Claim): Promise<void> {
    return this.#run("finish", [key, undefined, tick]);
  }

  /** Keeps the records of these plugins from expiring, and gives the last success of each. */
  async keep(keys: readonly string[]): Promise<(number | undefined)[]> {
    return (await this.#run<string[]>("keep", keys)).map(numberOf);
  }

  /** Keeps a schedule's next tick for `ms`. If no other schedule takes its place, the plugin's record expires too. */
  park(key: string, schedule: string, tick: number, ms: number, isLast: boolean): Promise<void> {
    return this.#run("park", [key, schedule, tick, Math.ceil(ms), String(isLast)]);
  }

  /** The tick that was kept for a schedule that is about to start. */
  async unpark(key: string, schedule: string): Promise<number | undefined> {
    return numberOf(await this.#run<string>("unpark", [key, schedule]));
  }

  /** Does some work unless another worker is changing the schedules. That one gets `ms`. */
  async edit(ms: number, work: () => Promise<void>): Promise<boolean> {
    if (Number(await this.#run("startEdit", [ms])) === 0) return false;
    await work().finally(() => this.#run("endEdit", []));
    return true;
  }

  #run<T>(script: ScriptName, args: readonly (string | number | undefined)[]): Promise<T> {
    const { client, stallTimeout } = this.#link;
    const all = [this.#base, this.me, Math.ceil(stallTimeout), ...args.map((arg) => arg ?? "")];
    return client.runCommand(`longshore:${script}`, all) as Promise<T>;
  }
}
