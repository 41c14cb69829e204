import { debugWriter } from "../runtime/node.js";
import { expectOption } from "./options.js";
import { isObjectLike } from "./values.js";

/** Where Longshore reports. `console` and pino both fit. Each call passes one string. */
export interface Logger {
  /** Explains a decision. */
  debug(message: string): void;
  /** Reports something odd that did not stop a plugin. */
  warn(message: string): void;
  /** Reports a plugin's failure. */
  error(message: string): void;
}

/** A logger that never throws, and that says whether debug messages are worth building. */
export interface Log extends Logger {
  readonly verbose: boolean;
  /** Whether `NODE_DEBUG` asks for explanations, even those that cost a scan of the disk. */
  readonly thorough: boolean;
  /** What it writes to. Logs that share one can avoid repeating each other. */
  readonly sink: object;
  /** Warns of a mistake in the host's code, which may run many times. */
  warnOnce(message: string): void;
}

const LEVELS = ["debug", "warn", "error"] as const;

export function createLog(logger: Logger | undefined): Log {
  expectOption(
    logger === undefined ||
      (isObjectLike(logger) && LEVELS.every((level) => typeof logger[level] === "function")),
    "logger",
    "an object with debug, warn and error methods",
    logger,
  );
  const nodeDebug = debugWriter();
  const thorough = nodeDebug !== undefined;
  const write = (level: keyof Logger, message: string): void => {
    try {
      if (logger) logger[level](message);
      else if (level !== "debug") console.error("longshore: %s", message);
    } catch {
      // Logging happens while a failure is being contained, so it must not raise another.
    }
  };
  const said = new Set<string>();
  return {
    verbose: logger !== undefined || thorough,
    thorough,
    sink: logger ?? console,
    debug(message: string): void {
      nodeDebug?.(message);
      write("debug", message);
    },
    warn: (message: string): void => write("warn", message),
    warnOnce(message: string): void {
      if (!said.has(message)) write("warn", message);
      said.add(message);
    },
    error: (message: string): void => write("error", message),
  };
}

/** For where the host has no way to pass a logger. */
export const STDERR: Log = /* @__PURE__ */ createLog(undefined);

/** A log that reports only mistakes in the host's code. */
export function quiet(log: Log): Log {
  return { ...log, sink: {}, verbose: false, thorough: false, debug() {}, warn() {}, error() {} };
}
