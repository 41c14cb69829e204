import { describeEntry, label, type EntryPoint } from "../entry-point.js";
import { listOf, messageOf } from "../support/text.js";
import { endsWithin } from "../support/time.js";
import { isObjectLike, type Callable } from "../support/values.js";
import type { AnyExtension } from "./extension.js";
import type { Settings } from "./settings.js";

/** One object, from when it is first held until it has been disposed. */
interface Life {
  /** How many managers hold it. */
  holders: number;
  /** The end of its last disposal, which `init` must wait for. */
  readonly after?: Promise<unknown>;
  ready?: Promise<unknown>;
  /** Aborts the signal that `init` was given. */
  controller?: AbortController;
  /** Why a start of it failed, if one has. */
  failure?: unknown;
  disposal?: Promise<unknown>;
}

export type Lives = WeakMap<object, Life>;

/** A module exports one object to every manager in the process, so they count together. */
export const SHARED_LIVES: Lives = new WeakMap();

/** The instances that one manager holds. Each is initialised once, and disposed by its last holder. */
export class Instances {
  readonly #held = new Map<unknown, EntryPoint>();
  readonly #settings: Settings;
  readonly #lives: Lives;

  constructor(settings: Settings, lives: Lives) {
    this.#settings = settings;
    this.#lives = lives;
  }

  /** Takes charge of an instance. Returns whether it is new to this manager. */
  adopt(obj: unknown, entryPoint: EntryPoint): boolean {
    if (!isObjectLike(obj) || this.#held.has(obj)) return false;
    this.#held.set(obj, entryPoint);
    const life = this.#lives.get(obj);
    if (life && !life.disposal) life.holders++;
    else this.#lives.set(obj, { holders: 1, after: life?.disposal });
    return true;
  }

  /** Runs `init` for an adopted instance, or shares the outcome of the run that has begun. */
  initOnce(obj: object, init: (signal: AbortSignal) => Promise<unknown>): Promise<unknown> {
    const life = this.#lives.get(obj)!;
    const run = (): Promise<unknown> => init(life.controller!.signal);
    life.controller ??= new AbortController();
    return (life.ready ??= life.after ? life.after.then(run, run) : run());
  }

  /** Notes a failed start. The signal of `init` aborts when the object is let go or, if asked, sooner. */
  giveUp(obj: unknown, failure: unknown, isUrgent: boolean): void {
    const life = isObjectLike(obj) ? this.#lives.get(obj) : undefined;
    if (!life) return;
    life.failure = failure;
    // Another manager may still be waiting for the same `init`.
    if (isUrgent && life.holders === 1) life.controller?.abort(failure);
  }

  isDisposed(obj: unknown): boolean {
    return isObjectLike(obj) && this.#lives.get(obj)?.disposal !== undefined;
  }

  /** Disposes those of the objects that are not in use, last first. Failures are logged. */
  async drop(objects: readonly unknown[], inUse: readonly AnyExtension[] = []): Promise<void> {
    const { log, dropTimeout } = this.#settings;
    const kept = new Set(inUse.map(({ obj }) => obj));
    const unused = objects.filter((obj) => !kept.has(obj));
    for (const [entryPoint, error] of await this.#release(unused, dropTimeout))
      log.error(`${describeEntry(entryPoint)} could not be disposed: ${messageOf(error)}`);
  }

  /** Disposes the extensions, last first. It goes on after a failure, then throws. */
  async disposeAll(extensions: readonly AnyExtension[]): Promise<void> {
    const objects = extensions.map(({ obj }) => obj);
    const failures = await this.#release(objects, this.#settings.disposeTimeout);
    if (failures.length === 0) return;
    const notes = failures.map(
      ([entryPoint, error]) => `${label(entryPoint)}: ${messageOf(error)}`,
    );
    const errors = failures.map(([, error]) => error);
    throw new AggregateError(errors, `Some plugins could not be disposed: ${listOf(notes)}`);
  }

  async #release(objects: readonly unknown[], ms: number): Promise<[EntryPoint, unknown][]> {
    const failures: [EntryPoint, unknown][] = [];
    for (const obj of [...new Set(objects)].toReversed()) {
      const entryPoint = this.#held.get(obj);
      if (!entryPoint || !isObjectLike(obj)) continue;
      this.#held.delete(obj);
      try {
        await this.#disposeIfLast(obj, entryPoint, ms);
      } catch (error) {
        failures.push([entryPoint, error]);
      }
    }
    return failures;
  }

  async #disposeIfLast(
    obj: Record<PropertyKey, unknown>,
    entry: EntryPoint,
    ms: number,
  ): Promise<void> {
    const { log } = this.#settings;
    const life = this.#lives.get(obj)!;
    if (--life.holders > 0)
      return log.debug(`${describeEntry(entry)} is not disposed yet: another manager has it too.`);
    this.#lives.delete(obj);
    if (life.failure) life.controller?.abort(life.failure);
    const key = [Symbol.asyncDispose, Symbol.dispose, "dispose"].find(
      (name) => typeof obj[name] === "function",
    );
    if (key === undefined) return;
    const dispose = async (): Promise<void> => {
      const done = (obj[key] as Callable)();
      if (done !== obj) await done;
    };
    const disposal = endsWithin(dispose(), ms);
    this.#lives.set(obj, { holders: 0, disposal });
    if (await disposal) return;
    log.error(
      `${describeEntry(entry)} was not disposed within ${ms} ms, and is left as it is. Look for a promise that never settles, or raise \`disposeTimeout\`.`,
    );
  }
}
