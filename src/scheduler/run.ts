import type { RunHandle, Task, Tick } from "./engine.js";

/** What a scheduled run is passed. */
export interface RunContext {
  /** Aborts at a time-out, and when the grace of a stop runs out. */
  readonly signal: AbortSignal;
  /** The time of the tick. The run starts later by its jitter and its wait for a slot. */
  readonly scheduledAt: Date;
  /** Shared by the plugins that fall due together, and dropped afterwards. */
  readonly cache: Map<unknown, unknown>;
}

/** Something that happens once, with a promise only for those who ask. */
class Latch {
  done = false;
  #waiting: (() => void)[] | undefined;

  wait(): Promise<void> {
    return this.done
      ? Promise.resolve()
      : new Promise((resolve) => (this.#waiting ??= []).push(resolve));
  }

  open(): void {
    this.done = true;
    this.#waiting?.forEach((resolve) => resolve());
  }
}

/** The state of one run. */
export class Run implements RunHandle {
  readonly task: Task;
  readonly tick: Tick;
  readonly end = new Latch();
  readonly settlement = new Latch();
  /** Unset while it waits for a slot. */
  startedAt: number | undefined;
  succeededAt: number | undefined;
  #controller: AbortController | undefined;

  constructor(task: Task, tick: Tick) {
    this.task = task;
    this.tick = tick;
  }

  /** Made on demand, since it is most of the cost of a run that does not use it. */
  get controller(): AbortController {
    return (this.#controller ??= new AbortController());
  }

  /**
   * A run that waited in a long queue has been moved to the old heap by the time that it is over.
   * Whatever it still points to is then copied there too, which makes a large tick late.
   */
  release(): void {
    this.#controller = undefined;
  }

  ended(): Promise<void> {
    return this.end.wait();
  }

  settled(): Promise<void> {
    return this.settlement.wait();
  }
}

export class Context implements RunContext {
  readonly scheduledAt: Date;
  readonly cache: Map<unknown, unknown>;
  declare readonly signal: AbortSignal;
  readonly #run: Run;
  #own: AbortSignal | undefined;

  /** An own property, so that it survives `{ ...context }`. */
  static readonly #signal: PropertyDescriptor = {
    enumerable: true,
    get(this: Context): AbortSignal {
      return (this.#own ??= this.#run.controller.signal);
    },
  };

  constructor(run: Run) {
    const { scheduledAt, cache } = run.tick;
    this.#run = run;
    this.scheduledAt = new Date(scheduledAt);
    this.cache = cache;
    Object.defineProperty(this, "signal", Context.#signal);
  }
}
