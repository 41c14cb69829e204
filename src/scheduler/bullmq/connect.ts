import type { ConnectionOptions, Job, Queue, RepeatOptions, Worker } from "bullmq";
import { EngineError } from "../../errors.js";
import { bullmq } from "../../lazy/bullmq.js";
import type { Log } from "../../support/log.js";
import { messageOf, sentence } from "../../support/text.js";
import { within } from "../../support/time.js";
import { codeOf, ignore } from "../../support/values.js";
import { calendarOf } from "../calendar.js";

export interface LinkOptions {
  readonly connection: object;
  readonly queue: string;
  readonly connectTimeout: number;
  readonly stallTimeout: number;
  readonly log: Log;
}

/** The two queues of a fleet, connected. */
export interface Link extends LinkOptions {
  /** Holds a job scheduler for each plugin. */
  readonly ticks: Queue;
  /** Holds at most one job for each plugin. */
  readonly runs: Queue;
  work(queue: Queue, concurrency: number, processor: (job: Job) => Promise<void>): Worker;
  /** Logs trouble with Redis, but not the same trouble again and again. */
  readonly report: (error: unknown) => void;
  close(force: boolean): Promise<void>;
}

const QUIET_MS = 30_000;

/** Cron is read by croner here too, so that a pattern means the same under both engines. */
const settings = {
  repeatStrategy: (millis: number, { pattern, tz }: RepeatOptions): number | undefined =>
    pattern === undefined ? undefined : calendarOf(pattern, tz).next(millis),
};

export async function connect(options: LinkOptions): Promise<Link> {
  const loaded = bullmq();
  if ("error" in loaded) {
    throw new EngineError(
      `The BullMQ engine needs the package "bullmq", which could not be loaded (${messageOf(loaded.error)}). ` +
        "Install it: npm install bullmq ioredis",
      { cause: loaded.error },
    );
  }
  const { library } = loaded;
  const { queue, connectTimeout, stallTimeout, log } = options;
  const connection = options.connection as ConnectionOptions;

  let refuse: ((error: unknown) => void) | undefined;
  let last = { message: "", at: -Infinity };
  const report = (error: unknown): void => {
    if (refuse) return refuse(error);
    const message = reasonOf(error);
    if (message === last.message && performance.now() - last.at < QUIET_MS) return;
    last = { message, at: performance.now() };
    log.error(`The queue "${queue}" has trouble with Redis, and keeps trying: ${message}`);
  };
  const refused = new Promise<never>((_, reject) => (refuse = reject));
  const queues: Queue[] = [];
  const close = async (force: boolean): Promise<void> => {
    await Promise.all(queues.map((open) => open.getBackend().close(force).catch(ignore)));
  };

  try {
    for (const name of [`${queue}-ticks`, queue]) {
      // Nothing here reads the stream of events, which would otherwise keep 10,000.
      const made = new library.Queue(name, {
        connection,
        settings,
        streams: { events: { maxLen: 100 } },
      });
      queues.push(made.on("error", report));
    }
    const ready = Promise.all(queues.map((made) => made.waitUntilReady()));
    await inTime(Promise.race([ready, refused]), connectTimeout);
    refuse = undefined;
  } catch (cause) {
    refused.catch(ignore);
    await close(true);
    throw new EngineError(
      `Redis cannot be reached for the queue "${queue}": ${sentence(reasonOf(cause))} Check that it runs, and the \`connection\`.`,
      { cause },
    );
  }

  const [ticks, runs] = queues as [Queue, Queue];
  const work: Link["work"] = ({ name }, concurrency, processor) =>
    new library.Worker(name, processor, {
      connection,
      concurrency,
      settings,
      lockDuration: stallTimeout,
      stalledInterval: Math.ceil(stallTimeout / 2),
      runRetryDelay: 1_000,
    }).on("error", report);
  return { ...options, ticks, runs, work, report, close };
}

/** Waits for an answer from Redis, which BullMQ on its own would do for ever. */
export function inTime<T>(work: Promise<T>, ms: number): Promise<T> {
  return within(work, { ms, timeout: () => new Error(`no answer within ${ms} ms`) });
}

/** A refused connection to a name with several addresses has a code, and no message. */
function reasonOf(error: unknown): string {
  return error instanceof AggregateError
    ? messageOf(error.errors[0] ?? codeOf(error))
    : messageOf(error);
}
