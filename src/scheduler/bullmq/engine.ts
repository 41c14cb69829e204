import { expectName, expectOption } from "../../support/options.js";
import { warnOfUnknown } from "../../support/unknown-options.js";
import { isObjectLike, isRecord } from "../../support/values.js";
import { toMilliseconds, type Duration } from "../../support/duration.js";
import type { Engine } from "../engine.js";
import { connect } from "./connect.js";
import { FleetSession } from "./session.js";

/** The options of {@link bullmqEngine}. */
export interface BullmqEngineOptions {
  /** A `redis://` URL, or whatever BullMQ takes as its `connection`: options or a client. */
  readonly connection: string | object;
  /**
   * The name of the queue, by default `longshore-` and the namespace. A second one has `-ticks`
   * appended. They belong to one scheduler's fleet: schedules that it does not know are removed.
   */
  readonly queue?: string | undefined;
  /** How long `start` waits for a Redis that does not answer. The default is 3 seconds. */
  readonly connectTimeout?: Duration | undefined;
  /** How long a worker may be silent before its runs count as lost. The default is 15 seconds. */
  readonly stallTimeout?: Duration | undefined;
}

const OPTIONS = {
  connection: true,
  queue: true,
  connectTimeout: true,
  stallTimeout: true,
} as const;

/**
 * An engine under which each tick runs at most once across any number of processes. It needs the
 * packages `bullmq` and `ioredis`.
 *
 * @example
 * ```ts
 * new Scheduler(pollsters, { every: "30s", run, engine: bullmqEngine({ connection: redisUrl }) });
 * ```
 */
export function bullmqEngine(options: BullmqEngineOptions): Engine {
  expectOption(isRecord(options), "options", "an object with a `connection`", options);
  const { connection, queue } = options;
  const valid =
    typeof connection === "string" ? /^rediss?:\/\//.test(connection) : isObjectLike(connection);
  // A string is not shown, as it may hold a password.
  expectOption(
    valid,
    "connection",
    "a redis:// URL or an object",
    typeof connection === "string" ? "..." : connection,
  );
  if (queue !== undefined) expectName("queue", queue);
  expectOption(!queue?.includes(":"), "queue", "a name without a colon", queue);
  const connectTimeout = toMilliseconds("connectTimeout", options.connectTimeout ?? 3_000, 1);
  const stallTimeout = toMilliseconds("stallTimeout", options.stallTimeout ?? 15_000, 1);
  return {
    name: "bullmq",
    async start(host, tasks) {
      warnOfUnknown("bullmqEngine", options, OPTIONS, host.log);
      const link = await connect({
        connection: typeof connection === "string" ? { url: connection } : connection,
        queue: queue ?? `longshore-${host.namespace.replaceAll(":", "-")}`,
        connectTimeout,
        stallTimeout,
        log: host.log,
      });
      return FleetSession.start(link, host, tasks);
    },
  };
}
