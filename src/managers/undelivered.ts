import { noMatches } from "../discovery/explain.js";
import { leftOutOnPurpose } from "../discovery/report.js";
import type { NoMatchesError } from "../errors.js";
import type { Snapshot } from "../loading/snapshot.js";
import type { Log } from "../support/log.js";
import { quote } from "../support/text.js";
import { messageOf } from "../support/thrown.js";
import { isPromise } from "../support/values.js";

type OnUndelivered = (name: string, error: NoMatchesError) => unknown;

/** A host may take names from its input, so only this many unknown ones are remembered. */
const MOST_UNKNOWN = 100;

/** Tells the host of the names that no plugin of one snapshot takes. */
export class Undelivered {
  readonly snapshot: Snapshot;
  readonly #log: Log;
  readonly #isLeftOut: (name: string) => boolean;
  readonly #failed: ReadonlySet<string | undefined>;
  /** To explain a name may read the disk, so each error is kept. */
  readonly #errors = new Map<string, NoMatchesError>();
  #unknown = 0;

  constructor(snapshot: Snapshot, log: Log) {
    this.snapshot = snapshot;
    this.#log = log;
    this.#isLeftOut = leftOutOnPurpose(snapshot);
    this.#failed = new Set(snapshot.problems.map(({ entryPoint }) => entryPoint?.name));
  }

  hasFailed(name: string): boolean {
    return this.#failed.has(this.snapshot.currentName(name));
  }

  /** Calls the host's handler, which may throw. */
  handOver(name: string, handler: OnUndelivered): void {
    if (this.#errors.size >= MOST_UNKNOWN && !this.#errors.has(name)) this.#errors.clear();
    const result = handler(name, this.#errors.get(name) ?? this.#explain(name));
    if (isPromise(result))
      result.catch((error: unknown) =>
        this.#log.error(
          `A call to ${quote(name)} was not delivered, and \`onUndelivered\` failed: ${messageOf(error)}`,
        ),
      );
  }

  /** Warns the first time for each name, unless its plugin was left out on purpose. */
  warn(name: string): void {
    if (this.#errors.has(name) || this.#isLeftOut(name)) return;
    if (this.hasFailed(name) || this.#unknown++ < MOST_UNKNOWN)
      this.#log.warn(
        `A call was not delivered. ${this.#explain(name).message}\nThis is said once for each name. To hear of every such call, pass \`onUndelivered\`.`,
      );
    else if (this.#unknown === MOST_UNKNOWN + 1)
      this.#log.warn(
        `Calls have named more than ${MOST_UNKNOWN} unknown ${quote(this.snapshot.namespace)} plugins, and the rest get no warning. To hear of every such call, pass \`onUndelivered\`.`,
      );
  }

  #explain(name: string): NoMatchesError {
    const error = noMatches(this.snapshot, "plugin", name);
    this.#errors.set(name, error);
    return error;
  }
}
