import { describeEntry, label, type EntryPoint } from "../entry-point.js";
import { TimeoutError } from "../errors.js";
import type { Log } from "../support/log.js";
import { listOf, messageOf } from "../support/text.js";
import { within } from "../support/time.js";
import { isObjectLike, type Callable } from "../support/values.js";

/** An instance, and the entry that it was made for. */
export interface Held {
  readonly obj: unknown;
  readonly entryPoint: EntryPoint;
}

/**
 * Owns the instances of one manager, so that each is disposed once. They are counted, because
 * an alias or a factory may hand one object to several entries.
 */
export class Instances {
  readonly #holders = new Map<unknown, number>();
  readonly #log: Log;
  readonly #timeout: number;

  constructor(log: Log, timeout: number) {
    this.#log = log;
    this.#timeout = timeout;
  }

  /** Takes charge of an instance. Returns whether it is new here. */
  adopt(obj: unknown): boolean {
    const holders = this.#holders.get(obj) ?? 0;
    this.#holders.set(obj, holders + 1);
    return holders === 0;
  }

  /** Disposes instances that turned out not to be wanted, last first. Failures are logged. */
  async drop(dropped: readonly Held[]): Promise<void> {
    const timeout = (): Error => new TimeoutError(`it took more than ${this.#timeout} ms`);
    for (const { obj, entryPoint } of dropped.toReversed()) {
      try {
        await within(this.#release(obj), { ms: this.#timeout, timeout });
      } catch (error) {
        this.#log.error(`${describeEntry(entryPoint)} could not be disposed: ${messageOf(error)}`);
      }
    }
  }

  /** Disposes instances, last first. It goes on after a failure, and then throws them all. */
  async dispose(held: readonly Held[]): Promise<void> {
    const errors: unknown[] = [];
    const notes: string[] = [];
    for (const { obj, entryPoint } of held.toReversed()) {
      try {
        await this.#release(obj);
      } catch (error) {
        errors.push(error);
        notes.push(`${label(entryPoint)}: ${messageOf(error)}`);
      }
    }
    if (errors.length > 0)
      throw new AggregateError(errors, `Some plugins could not be disposed: ${listOf(notes)}`);
  }

  async #release(obj: unknown): Promise<void> {
    const holders = this.#holders.get(obj) ?? 0;
    if (holders > 1) return void this.#holders.set(obj, holders - 1);
    if (!this.#holders.delete(obj) || !isObjectLike(obj)) return;
    const key = [Symbol.asyncDispose, Symbol.dispose, "dispose"].find(
      (name) => typeof obj[name] === "function",
    );
    if (key !== undefined) await (obj[key] as Callable)();
  }
}
