import type { EntryPoint } from "../entry-point.js";
import { UsageError } from "../errors.js";
import { refusePromise } from "../support/options.js";
import { quote, showValue } from "../support/text.js";
import type { LoadContext } from "./context.js";
import type { AnyExtension } from "./extension.js";
import { isRunning, type Plugin } from "./plugin.js";

/**
 * The winner among plugins of one name, as a list of one. Or else some that are on standby, which
 * must start before the choice can be made. A winner has failed only if none runs, or the load is strict.
 */
export function chooseAmong(plugins: readonly Plugin[], context: LoadContext): Plugin[] {
  const failed = plugins.find(({ state }) => state === "failed");
  const rivals = plugins.filter(({ state }) =>
    state === "failed" ? context.policy.strict : state !== "skipped",
  );
  const choice = rivals.length > 0 ? askAbout(rivals, context) : (failed ?? plugins[0]);
  if (choice) return [choice];

  // The resolver has read `obj` or `plugin` of one that is not running. Those on standby must start before
  // it can compare them, unless they have already lost to this same winner.
  const running = rivals.filter(isRunning);
  const standby = rivals.filter((plugin) => plugin.state === "standby");
  const [only] = running.length === 1 ? running : [];
  if (standby.some(({ lostTo }) => !only || lostTo !== only.inputs)) return standby;
  return [askAbout(running, context) ?? rivals[0]!];
}

/**
 * Asks the resolver, and gives it a stand-in for each plugin that is not running. The result is
 * `undefined` if the resolver reads a field that a stand-in lacks.
 */
function askAbout(group: readonly Plugin[], context: LoadContext): Plugin | undefined {
  if (group.length <= 1) return group[0];
  let wantedMore = false;
  const absent = { get: (): undefined => void (wantedMore = true), enumerable: true };
  const standIn = (entryPoint: EntryPoint): AnyExtension =>
    Object.defineProperties({ name: entryPoint.name, entryPoint } as AnyExtension, {
      plugin: absent,
      obj: absent,
      config: absent,
      timings: absent,
    });
  const extensions = group.map((one) => (isRunning(one) ? one.extension : standIn(one.entry)));
  try {
    const winner = askResolver(extensions, context);
    return wantedMore ? undefined : group[extensions.indexOf(winner)];
  } catch (error) {
    if (wantedMore) return undefined;
    throw error;
  }
}

/** The one of some extensions that their name stands for. */
function askResolver(
  extensions: readonly AnyExtension[],
  { settings: { resolver, namespace, log }, policy }: LoadContext,
): AnyExtension {
  const last = extensions.at(-1)!;
  if (extensions.length === 1 || policy.onDuplicate === "share") return last;
  const winner = resolver(namespace, last.name, [...extensions] as [AnyExtension], log);
  if (extensions.includes(winner)) return winner;
  refusePromise("The `conflictResolver`", winner);
  throw new UsageError(
    `The \`conflictResolver\` must return one of the extensions named ${quote(last.name)}, but it returned ${showValue(winner)}.`,
  );
}
