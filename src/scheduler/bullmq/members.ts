import { sharedTurns } from "../../support/turns.js";
import type { Task } from "../engine.js";
import type { Link } from "./connect.js";
import { hashOf, keyOf, textOf } from "./names.js";
import { CLOCK_MARGIN_MS } from "./scripts.js";
import type { FleetState, Member } from "./state.js";

/** The text of a schedule, for each plugin's key. */
type List = ReadonlyMap<string, string>;

export interface MembersHost {
  /** The plugins whose locks this worker holds. */
  running(): string[];
  /** Runs after each beat, with the plugins whose tick waits for a worker. */
  onBeat(waiting: readonly string[]): void;
}

/** Tells the fleet that this worker is alive and what it has, and learns the same of the others. */
export class Members {
  /** This worker's, by key. */
  readonly tasks = new Map<string, Task>();
  /** What the live workers have between them. It is replaced when that changes. */
  wanted: List = new Map();
  /** BullMQ goes by each worker's own clock. So only those that agree with the one nearest to Redis's may make ticks. */
  keepsTime = false;
  readonly beat = sharedTurns(() => this.#beat());
  readonly #link: Link;
  readonly #state: FleetState;
  readonly #host: MembersHost;
  #own: { revision: string; text: string } | undefined;
  #since = performance.now();
  #skew: number | undefined;
  #isOff = false;
  /** By revision, in the order of `wanted`. Workers with the same plugins have the same. */
  #lists = new Map<string, List>();

  constructor(link: Link, state: FleetState, host: MembersHost) {
    this.#link = link;
    this.#state = state;
    this.#host = host;
  }

  update(added: readonly Task[], removed: readonly Task[]): void {
    for (const task of removed) this.tasks.delete(keyOf(task));
    for (const task of added) this.tasks.set(keyOf(task), task);
    if (added.length > 0) this.#since = performance.now();
    this.#own = undefined;
  }

  async #beat(): Promise<void> {
    const isNew = this.#own === undefined;
    const own = (this.#own ??= this.#describe());
    const skew = this.#skew;
    let answer = await this.#send(isNew ? own : undefined);
    const isKnown = answer.members.some(
      ({ name, revision }) => name === this.#state.me && revision === own.revision,
    );
    if (!isKnown || skew === undefined || Math.abs(skew - this.#skew!) > CLOCK_MARGIN_MS)
      answer = await this.#send(isKnown ? undefined : own);
    await this.#readLists(answer.members);
    this.#compareClocks(answer.members);
    this.#host.onBeat(answer.waiting);
  }

  #describe(): { revision: string; text: string } {
    const keys = [...this.tasks.keys()].toSorted();
    const text = JSON.stringify(keys.map((key) => [key, textOf(this.tasks.get(key)!.schedule!)]));
    return { revision: hashOf(text), text };
  }

  async #send(own: { revision: string; text: string } | undefined): ReturnType<FleetState["beat"]> {
    const list = own && { ...own, age: Math.round(performance.now() - this.#since) };
    const [sentAt, began] = [Date.now(), performance.now()];
    const answer = await this.#state.beat({
      skew: this.#skew,
      list,
      running: this.#host.running(),
    });
    // Redis read its clock at some time in between, so a slow answer must not pass for a wrong clock.
    const [least, most] = [sentAt - answer.now, sentAt + performance.now() - began - answer.now];
    this.#skew = Math.round(Math.max(least, Math.min(most, this.#skew ?? 0)));
    return answer;
  }

  /** Where workers differ about a plugin's schedule, the one that last gained a plugin has its way. */
  async #readLists(members: readonly Member[]): Promise<void> {
    const lists = new Map<string, List>();
    for (const member of members.toSorted(
      (a, b) => b.since - a.since || (a.name < b.name ? -1 : 1),
    )) {
      const { revision } = member;
      const list = lists.get(revision) ?? this.#lists.get(revision) ?? (await this.#listOf(member));
      if (list) lists.set(revision, list);
    }
    if ([...lists.keys()].join() !== [...this.#lists.keys()].join())
      this.wanted = new Map([...lists.values()].toReversed().flatMap((list) => [...list]));
    this.#lists = lists;
  }

  async #listOf(member: Member): Promise<List | undefined> {
    const text = await this.#state.listOf(member);
    return text === undefined ? undefined : new Map(JSON.parse(text) as [string, string][]);
  }

  #compareClocks(members: readonly Member[]): void {
    const mine = this.#skew!;
    const others = members.flatMap(({ name, skew }) =>
      name === this.#state.me ? [] : (skew ?? []),
    );
    const [best] = [mine, ...others].toSorted((a, b) => Math.abs(a) - Math.abs(b) || a - b);
    this.keepsTime = Math.abs(mine - best!) <= CLOCK_MARGIN_MS;
    const skew = this.keepsTime ? mine : best!;
    this.#state.clock = { skew, error: mine - skew };
    const isOff = Math.abs(mine) > CLOCK_MARGIN_MS * (this.#isOff ? 1 : 2);
    if (isOff && !this.#isOff)
      this.#link.log.warn(
        `This worker's clock is ${Math.round(Math.abs(mine) / 1000)} s ${mine > 0 ? "ahead of" : "behind"} Redis's. ` +
          `The queue "${this.#link.queue}" goes by the workers that are nearest to Redis's time. Correct the clock that is wrong.`,
      );
    this.#isOff = isOff;
  }
}
