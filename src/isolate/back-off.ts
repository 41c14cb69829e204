import { now } from "../runtime/node.js";

const FIRST_MS = 250;
const LONGEST_MS = 30_000;

/** A child that has answered a call, and lived this long, is taken to have recovered. */
const HEALTHY_MS = 10_000;

/** When a plugin may be started again: at once after its first failure, and then later each time. */
export class BackOff {
  readonly #now: () => number;
  #failures = 0;
  #until = 0;
  #startedAt = 0;
  #hasAnswered = false;

  constructor(clock: () => number = now) {
    this.#now = clock;
  }

  /** Milliseconds until the next start is allowed. */
  get left(): number {
    return Math.max(0, Math.ceil(this.#until - this.#now()));
  }

  started(): void {
    this.#startedAt = this.#now();
    this.#hasAnswered = false;
  }

  answered(): void {
    this.#hasAnswered = true;
  }

  failed(): void {
    if (this.#hasAnswered && this.#now() - this.#startedAt >= HEALTHY_MS) this.#failures = 0;
    this.#hasAnswered = false;
    const wait = this.#failures === 0 ? 0 : FIRST_MS * 2 ** (this.#failures - 1);
    this.#until = this.#now() + Math.min(wait, LONGEST_MS);
    this.#failures++;
  }
}
