import { STDERR, type Log } from "./log.js";
import { didYouMean, quote, showValue } from "./text.js";
import { isRecord } from "./values.js";

/** The names of all the options in a type. The compiler demands that none is left out. */
export type OptionNames<Options> = Readonly<Record<keyof Options, true>>;

/** A warning for each option that is not known. It is no error, since a later release may know it. */
export function unknownOptions<Options>(
  where: string,
  options: Options,
  known: NoInfer<OptionNames<Options>>,
): string[] {
  if (!isRecord(options))
    return [`The options of ${where} must be an object, so ${showValue(options)} has no effect.`];
  return Object.keys(options)
    .filter((name) => !Object.hasOwn(known, name))
    .map((name) => {
      const names = Object.keys(known);
      const advice = didYouMean(name, names) || ` It takes: ${names.toSorted().join(", ")}.`;
      const taker = /^\w+$/.test(where) ? `\`${where}\`` : where;
      return `The option ${quote(name)} is unknown to ${taker}, and has no effect.${advice}`;
    });
}

export function warnOfUnknown<Options>(
  where: string,
  options: Options,
  known: NoInfer<OptionNames<Options>>,
  log: Log = STDERR,
): void {
  for (const warning of unknownOptions(where, options, known)) log.warnOnce(warning);
}

/** Hosts spread one object over several managers, `entryPoints` and `watch`, so all know all of these. */
export const SHARED_OPTIONS = {
  allow: true,
  allowEmpty: true,
  callInit: true,
  check: true,
  config: true,
  conflictResolver: true,
  container: true,
  contract: true,
  deny: true,
  dirs: true,
  disposeTimeout: true,
  drainTimeout: true,
  enforce: true,
  importModule: true,
  interval: true,
  invokeArgs: true,
  invokeOnLoad: true,
  loadTimeout: true,
  logger: true,
  name: true,
  nameOrder: true,
  names: true,
  namespace: true,
  onCallFailure: true,
  onLoadFailure: true,
  onMissing: true,
  onUndelivered: true,
  propagateMapErrors: true,
  rejectOnFailure: true,
  root: true,
  scan: true,
  signal: true,
  sources: true,
} as const;
