import { expectSpec, type Contract, type MethodKey } from "../contract/contract.js";
import { expectMatchers, type Matchers } from "../discovery/matcher.js";
import type { EntryPoint } from "../entry-point.js";
import { toMilliseconds, type Duration } from "../support/duration.js";
import { expectOption, expectOptionalFunctions } from "../support/options.js";
import { isRecord, isStringList } from "../support/values.js";

/** The options of {@link isolateSource}. */
export interface IsolateOptions<T = unknown, C = Contract<T>> {
  /** It is only for the compiler, which refuses one with a method that cannot return a promise. */
  readonly contract?: (C & AsyncOnly<T>) | undefined;
  /** The entries to isolate. By default, every one that is a file. */
  readonly only?: Matchers | undefined;
  /**
   * How long each call may take. The process is then killed. By default there is no limit.
   *
   * The time counts from when the call is sent to a running child.
   */
  readonly timeout?: Duration | undefined;
  /**
   * The limit of each process's heap, in MiB. The host's own flags for its heap are then not passed on.
   *
   * It does not limit Buffers.
   */
  readonly memory?: number | undefined;
  /**
   * The whole environment of each process. By default it is the host's. The host's `--env-file` or
   * `dotenv/config` adds nothing to it.
   *
   * Under Plug'n'Play, keep the host's `NODE_OPTIONS` in it.
   */
  readonly env?: Readonly<Record<string, string | undefined>> | undefined;
  /** Node's flags for each process. By default they are the host's, without its inspector flags. */
  readonly execArgv?: readonly string[] | undefined;
  /**
   * Takes the output of each process, in place of the host's own streams. `text` comes in pieces of any
   * length, which need not end with a line. If it throws or rejects, that is logged once for each process.
   */
  readonly onOutput?:
    ((entryPoint: EntryPoint, stream: "stdout" | "stderr", text: string) => unknown) | undefined;
}

/** For the compiler's message: a key for each method that cannot return a promise. */
export type AsyncOnly<T> = {
  [
    K in Exclude<MethodKey<T> & string, "init" | "dispose"> as NonNullable<T[K]> extends (
      ...args: never[]
    ) => infer Result
      ? Promise<Awaited<Result>> extends Result
        ? never
        : `${K}() must be able to return a promise`
      : never
  ]: never;
};

/** The options for each process, checked. */
export interface ChildOptions extends Pick<
  IsolateOptions,
  "memory" | "env" | "execArgv" | "onOutput"
> {
  readonly timeout: number;
}

/** Node itself needs about this much to start. */
const LEAST_MEMORY = 16;

export function childOptionsOf(options: IsolateOptions<unknown, unknown>): ChildOptions {
  expectOption(isRecord(options), "options", "an object such as { only, timeout }", options);
  const {
    contract,
    only,
    timeout,
    memory,
    env,
    execArgv,
    onOutput,
  }: IsolateOptions<unknown, unknown> = options;
  expectOptionalFunctions(options, "onOutput");
  if (contract !== undefined) expectSpec(contract);
  if (only !== undefined && typeof only !== "function") expectMatchers("only", only);
  const isMemory =
    memory === undefined ||
    (Number.isInteger(memory) && memory >= LEAST_MEMORY && memory <= 2 ** 20);
  expectOption(
    isMemory,
    "memory",
    `a whole number of MiB, from ${LEAST_MEMORY} to ${2 ** 20}`,
    memory,
  );
  expectOption(env === undefined || isRecord(env), "env", "an object of variables", typeof env);
  expectOption(
    execArgv === undefined || isStringList(execArgv),
    "execArgv",
    "a list of strings",
    execArgv,
  );
  return {
    timeout: timeout === undefined ? Infinity : toMilliseconds("timeout", timeout, 1),
    memory,
    env,
    execArgv,
    onOutput,
  };
}
