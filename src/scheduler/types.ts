import type { Extension } from "../loading/extension.js";
import type { Logger } from "../support/log.js";
import type { Duration } from "../support/duration.js";
import type { Engine } from "./engine.js";
import type { RunContext } from "./run.js";
import type { Every } from "./schedule.js";

/** What a {@link Scheduler} runs, when, and within which limits. */
export interface SchedulerOptions<T = unknown, Invoked extends boolean = true, R = unknown> {
  /**
   * The schedule of all, or a function that gives each plugin's, such as one that it states itself.
   * A function is asked again at each reload. If its answer is bad, that costs only that plugin.
   *
   * A bad fixed value is refused by the constructor. A bad answer goes to `onError`, and that plugin keeps
   * its last schedule. An interval that a reload has changed starts with a run.
   */
  readonly every: Every | ((extension: Extension<T, Invoked>) => Every);
  /** One run of one plugin. If it throws `PluginDisabled`, that plugin is retired until a reload. */
  readonly run: (extension: Extension<T, Invoked>, context: RunContext) => R;
  /**
   * How long a run may take, `onResult` included. Without it, a run that hangs keeps its slot.
   *
   * After this time the run's signal aborts, its slot is freed, and a late result is dropped.
   */
  readonly timeout?: Duration | undefined;
  /**
   * How many runs may be in flight. The default is 16.
   *
   * The run that has waited longest goes first.
   */
  readonly concurrency?: number | undefined;
  /**
   * Each plugin's runs are put off by a fixed, random share of this, and of its period at most.
   *
   * Plugins that are spread out in this way share no `cache`.
   */
  readonly jitter?: Duration | undefined;
  /** Gets each result. It is awaited as part of the run, so a slow store slows the polling. */
  readonly onResult?:
    ((extension: Extension<T, Invoked>, value: Awaited<R>) => unknown) | undefined;
  /**
   * Gets each failure of `run` or `onResult`, and each time-out, in place of the log.
   *
   * If it throws, that is logged.
   */
  readonly onError?: ((extension: Extension<T, Invoked>, error: unknown) => unknown) | undefined;
  /** Where ticks come from. Pass `bullmqEngine()` to share them among processes. */
  readonly engine?: Engine | undefined;
  /** Where to report. By default it is the manager's logger. */
  readonly logger?: Logger | undefined;
}

/** The options of {@link Scheduler.stop}. */
export interface StopOptions {
  /** How long runs in flight may go on before they are aborted. The default is 5 seconds. */
  readonly grace?: Duration | undefined;
}

/** What one plugin has done under this scheduler, in this process. */
export interface PluginStats {
  /** The plugin's name. */
  readonly name: string;
  /** Runs that have started. */
  readonly runs: number;
  /** Runs that threw, timed out or were aborted. */
  readonly failures: number;
  /** Ticks that were skipped, because the plugin was busy or the process had stalled. */
  readonly skipped: number;
  /** How long the last run took. */
  readonly lastMs: number | undefined;
  /** When a run last ended well. With an engine, that may have been in any process. */
  readonly lastSuccessAt?: Date | undefined;
  /** What its last failure threw. A later success does not clear it. */
  readonly lastError?: unknown;
  /** When it next falls due. Absent if it has retired, or the scheduler is stopped. */
  readonly nextAt: Date | undefined;
}
