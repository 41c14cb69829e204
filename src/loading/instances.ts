import { describeEntry, label, type EntryPoint } from "../entry-point.js";
import { TimeoutError } from "../errors.js";
import type { Box } from "../support/box.js";
import { listOf } from "../support/text.js";
import { messageOf } from "../support/thrown.js";
import { endsWithin, type Limit } from "../support/time.js";
import { LOADS, traceFailure } from "../support/trace.js";
import { ignore, isObjectLike, isThenable, type Callable } from "../support/values.js";
import type { Inputs } from "./plugin.js";
import type { Settings } from "./settings.js";
import { runAsync, wait, type Steps } from "./steps.js";

/** What is known of one instance, from when a manager first holds it until it has been disposed. */
interface Life {
  /** How many managers hold it. At 0 its disposal has begun. */
  holders: number;
  /** Whether a plugin has started with it. */
  hasStarted?: boolean;
  /** Its disposal, while that is under way. A new `init` must wait for this. */
  disposal?: Promise<unknown>;
  /** Aborts the signal that `init` was given. It is absent until `init` has been called. */
  controller?: AbortController;
  inputs?: Inputs;
  /** The promise of its `init`, while that is under way. */
  ready?: Promise<unknown>;
  /** What `init` threw. */
  thrown?: Box;
  /** Why a start of it failed, if one has. */
  failure?: unknown;
}

export type Lives = WeakMap<object, Life>;

/** A module exports the same object to every manager in the process, so all managers share this table. */
export const SHARED_LIVES: Lives = new WeakMap();

/** The instances that one manager holds. Each is initialised once, and disposed by its last holder. */
export class Instances {
  readonly #held = new Map<unknown, EntryPoint>();
  /** Instances that this manager holds, but with which none of its plugins has finished starting. */
  readonly #unused = new Set<unknown>();
  /**
   * Async factories that have timed out or were aborted. Each is here until its late result has been
   * disposed.
   */
  readonly #late = new Set<Promise<unknown>>();
  readonly #released = new WeakSet<object>();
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
    this.#unused.add(obj);
    const life = this.#lives.get(obj);
    if (life?.holders) life.holders++;
    else this.#lives.set(obj, { holders: 1, disposal: life?.disposal });
    return true;
  }

  /** Notes that a plugin has started with an adopted instance. */
  putToUse(obj: unknown): void {
    if (this.#unused.delete(obj)) this.#lives.get(obj as object)!.hasStarted = true;
  }

  /**
   * Calls the `init` of an instance. If another entry or manager has called it already, this waits for
   * that call instead.
   */
  *initOnce(
    obj: object,
    inputs: Inputs,
    init: (signal: AbortSignal) => unknown,
    limit: () => Limit,
  ): Steps<void> {
    const life = this.#lives.get(obj)!;
    if (life.disposal) yield* wait(life.disposal, { limit: limit() });
    life.disposal = undefined;
    life.inputs ??= inputs;
    try {
      const result = life.controller
        ? undefined
        : init((life.controller = new AbortController()).signal);
      // An `init` that returns `this` is not to be waited for, even if the plugin has a `then`.
      if (result !== obj && isThenable(result))
        life.ready = Promise.resolve(result).then(
          () => (life.ready = undefined),
          (error: unknown) => {
            [life.ready, life.thrown] = [undefined, { value: error }];
            throw error;
          },
        );
    } catch (error) {
      life.thrown = { value: error };
    }
    if (life.thrown) throw life.thrown.value;
    if (life.ready) yield* wait(life.ready, { limit: limit() });
  }

  /**
   * Notes that a start has failed. The signal of `init` aborts when the instance is disposed, or at once
   * if `isUrgent` is set.
   */
  giveUp(obj: object, failure: unknown, isUrgent: boolean): void {
    const life = this.#lives.get(obj)!;
    life.failure = failure;
    // Another manager may still be waiting for the same `init`.
    if (isUrgent && life.holders === 1) life.controller?.abort(failure);
  }

  /** If the `init` of an adopted instance is under way: a promise that resolves when it ends, in any way. */
  pendingInitOf(obj: object): Promise<unknown> | undefined {
    return this.#lives.get(obj)!.ready?.catch(ignore);
  }

  /**
   * Disposes the instance that a factory returns after it has timed out. Nobody else would dispose that
   * instance.
   */
  dropLate(making: Promise<Box>, entryPoint: EntryPoint): void {
    const drop = ({ value }: Box): unknown =>
      this.adopt(value, entryPoint) && runAsync(this.drop([value]));
    const done: Promise<unknown> = making.then(drop, ignore).then(() => this.#late.delete(done));
    this.#late.add(done);
  }

  /** Resolves when the factories and `init` methods that were given up on have ended. */
  unfinishedStarts(): Promise<unknown> {
    const inits = Array.from(this.#unused, (obj) => this.pendingInitOf(obj as object) ?? []).flat();
    return Promise.all([...this.#late, ...inits]);
  }

  /** What the `init` of an adopted instance has been given, if it has been called. */
  inputsOf(obj: object): Inputs | undefined {
    return this.#lives.get(obj)!.inputs;
  }

  /** Whether another manager holds an adopted instance too. */
  isShared(obj: object): boolean {
    return this.#lives.get(obj)!.holders > 1;
  }

  isUnused(obj: unknown): obj is object {
    return this.#unused.has(obj);
  }

  /** Whether an instance must not be called: its disposal has begun, and it has not started again. */
  isOutOfService(obj: unknown): boolean {
    const life = this.#lives.get(obj as object);
    return life !== undefined && (life.holders === 0 || !life.hasStarted);
  }

  /** Whether an object was this manager's, has been disposed, and has no `init` to start it again. */
  isSpent(obj: unknown): boolean {
    if (!isObjectLike(obj) || !this.#released.has(obj)) return false;
    return this.#lives.get(obj)?.holders === 0 && !hasInit(obj, this.#settings);
  }

  /** Disposes every instance except `objects`, the newest first. Failures are logged. */
  keepOnly(objects: readonly unknown[]): Steps<void> {
    return this.drop(this.allBut(objects));
  }

  /** Every instance except `objects`, the oldest first. */
  allBut(objects: readonly unknown[]): unknown[] {
    const kept = new Set(objects);
    return [...this.#held.keys()].filter((obj) => !kept.has(obj));
  }

  /** Disposes the instances whose start has not succeeded. Failures are logged. */
  dropUnused(): Steps<void> {
    return this.drop([...this.#unused]);
  }

  /** Disposes objects, last first. Failures are logged. */
  drop(objects: readonly unknown[]): Steps<void> {
    const { log, dropTimeout } = this.#settings;
    return this.#release(objects, dropTimeout, (entryPoint, error) =>
      log.error(`${describeEntry(entryPoint)} could not be disposed: ${messageOf(error)}`),
    );
  }

  /** Disposes objects, last first. It goes on after a failure, then throws. */
  *disposeAll(objects: readonly unknown[]): Steps<void> {
    const errors: unknown[] = [];
    const notes: string[] = [];
    yield* this.#release(objects, this.#settings.disposeTimeout, (entryPoint, error) => {
      errors.push(error);
      notes.push(`${label(entryPoint)}: ${messageOf(error)}`);
    });
    if (errors.length > 0)
      throw new AggregateError(errors, `Some plugins could not be disposed: ${listOf(notes)}`);
  }

  *#release(
    objects: readonly unknown[],
    ms: number,
    onFailure: (entryPoint: EntryPoint, error: unknown) => void,
  ): Steps<void> {
    for (const obj of [...new Set(objects)].toReversed()) {
      const entryPoint = this.#held.get(obj);
      if (!entryPoint || !isObjectLike(obj)) continue;
      this.#held.delete(obj);
      this.#unused.delete(obj);
      this.#released.add(obj);
      const fail = (error: unknown): void => {
        traceFailure(LOADS, { entryPoint, stage: "dispose" }, error);
        onFailure(entryPoint, error);
      };
      try {
        const disposal = this.#disposeIfLast(obj, entryPoint, ms);
        if (disposal) yield* wait(disposal, { orLater: fail });
      } catch (error) {
        fail(error);
      }
    }
  }

  #disposeIfLast(
    obj: Record<PropertyKey, unknown>,
    entry: EntryPoint,
    ms: number,
  ): Promise<void> | void {
    const { log } = this.#settings;
    const life = this.#lives.get(obj)!;
    if (--life.holders > 0)
      return log.debug(`${describeEntry(entry)} is not disposed yet: another manager has it too.`);
    if (life.failure) life.controller?.abort(life.failure);
    const key = disposerOf(obj);
    if (key === undefined) return void this.#lives.delete(obj);
    const result = (obj[key] as Callable)();
    if (result === obj || !isThenable(result)) return;
    const disposal = endsWithin(result, ms);
    life.disposal = disposal.catch(ignore).then(() => (life.disposal = undefined));
    return disposal.then((hasEnded) => {
      if (hasEnded) return;
      const error = new TimeoutError(
        `${describeEntry(entry)} was not disposed within ${ms} ms, and is left as it is. Look for a promise that never settles, or raise \`disposeTimeout\`.`,
      );
      traceFailure(LOADS, { entryPoint: entry, stage: "dispose" }, error);
      log.error(error.message);
    });
  }
}

/** Whether an instance has an `init` that Longshore is to call. */
export function hasInit(obj: unknown, { callInit }: Settings): obj is { init: Callable } {
  return callInit && isObjectLike(obj) && typeof obj.init === "function";
}

/** The name of the method that disposes an object, if it has one. */
export function disposerOf(obj: unknown): PropertyKey | undefined {
  return [Symbol.asyncDispose, Symbol.dispose, "dispose"].find(
    (name) => isObjectLike(obj) && typeof obj[name] === "function",
  );
}
