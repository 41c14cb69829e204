import { formerNamesOf, ownConfigOf, underName, type Entry } from "../discovery/entry.js";
import { claimsIn, warnOfFormerName } from "../discovery/renames.js";
import type { LoadReport } from "../discovery/report.js";
import { leftOutOf } from "../discovery/source.js";
import { describeEntry } from "../entry-point.js";
import { ConfigError } from "../errors.js";
import { loadError } from "../modules/failure.js";
import { now } from "../runtime/node.js";
import type { Box } from "../support/box.js";
import { contentOf, type Content } from "../support/content.js";
import type { Log } from "../support/log.js";
import { ExplainedError, messageWithoutInput } from "../support/thrown.js";
import { guesserOf, listOf, printable, quote, sentence } from "../support/text.js";
import { isDisabled, isObjectLike, isPromise, isRecord, type Callable } from "../support/values.js";
import { applySchema, configSchemaOf, hasStandardSchema } from "./config-schema.js";
import { PluginConfig } from "./config.js";
import type { Imported } from "./plugin.js";
import { startLimit, type Settings } from "./settings.js";
import { wait, type LoadRun, type Steps } from "./steps.js";

/** The host's value for an entry. There is none if neither the host nor the entry's source configures it. */
export function* readConfig(
  entry: Entry,
  settings: Settings,
  { signal }: LoadRun,
): Steps<Content | undefined> {
  const { config } = settings;
  const own = ownConfigOf(entry);
  if (config === undefined && !own) return undefined;
  try {
    let given: unknown;
    for (const name of [entry.name, ...formerNamesOf(entry)]) {
      const isFormer = name !== entry.name;
      if (typeof config === "function")
        given = (config as Callable)(isFormer ? underName(entry, name) : entry);
      else if (config && Object.hasOwn(config, name)) given = Reflect.get(config, name);
      if (isPromise(given))
        given = yield* wait(given, { limit: startLimit(settings, now(), signal) });
      if (given === undefined) continue;
      if (isFormer) warnOfFormerName(entry, name, settings.log);
      break;
    }
    return contentOf(given === undefined ? own?.value : given);
  } catch (cause) {
    if (cause instanceof ExplainedError || isDisabled(cause))
      throw loadError(entry, "configured", cause);
    const message = messageWithoutInput(cause);
    throw new ConfigError(
      `${describeEntry(entry)} has no configuration, because the host's \`config\` failed: ${sentence(message)} Correct what that reads.`,
      [{ path: [], message }],
      { cause },
    );
  }
}

/** Passes the host's value through the plugin's schema, if it has one. */
export function* checkConfig(
  entry: Entry,
  { plugin: { value: plugin } }: Imported,
  given: Content | undefined,
  settings: Settings,
  { signal, pace }: LoadRun,
): Steps<PluginConfig | undefined> {
  if (!given) return warnIfUnconfigured(entry, plugin, settings);
  if (settings.invoke) warnIfUnused(entry, plugin, settings);
  let result: Box | ConfigError;
  try {
    const schema = configSchemaOf(plugin);
    if (!schema) return new PluginConfig(given, given);
    const limit = startLimit(settings, now(), signal);
    result = yield* applySchema(schema, given.value, entry, limit, pace);
  } catch (error) {
    throw loadError(entry, "configured", error);
  }
  if (result instanceof ConfigError) throw result;
  return new PluginConfig(given, contentOf(result.value));
}

/**
 * Warns of a plugin that has a schema, where the host passes no `config`. It would not even get its
 * defaults.
 */
function warnIfUnconfigured(entry: Entry, plugin: unknown, settings: Settings): undefined {
  const { invoke, invokeArgs, log } = settings;
  if (!invoke || invokeArgs.length > 0 || !hasStandardSchema(plugin)) return;
  log.warnOnce(
    `${describeEntry(entry)} has a \`configSchema\`, which is not used, because the host passes no \`config\`. For the schema's defaults, pass \`config: {}\`.`,
  );
}

/** A schema is read before the plugin is constructed, so one on the instance comes too late. */
export function warnOfLateSchema(entry: Entry, plugin: unknown, instance: unknown, log: Log): void {
  const hasOwn = isObjectLike(instance) && Object.hasOwn(instance, "configSchema");
  if (!hasOwn || !hasStandardSchema(instance) || hasStandardSchema(plugin)) return;
  log.warnOnce(
    `${describeEntry(entry)} has a \`configSchema\` on its instance, so its configuration is not checked. Make it \`static\`, or set it on the factory.`,
  );
}

/** `[plugin(), options]` is a likely mistake for `[plugin, options]`. */
function warnIfUnused(entry: Entry, plugin: unknown, { log, callInit }: Settings): void {
  const config = ownConfigOf(entry)?.value;
  const isGiven = isRecord(config) ? Object.keys(config).length > 0 : config !== undefined;
  // A host that calls `init` itself passes the config on itself too.
  if (!isGiven || !callInit || !isRecord(plugin)) return;
  if ("init" in plugin || "configSchema" in plugin) return;
  log.warnOnce(
    `${describeEntry(entry)} is an object with no \`init\`, so its config in the list does not reach it. List the class or function that makes it.`,
  );
}

/** A key that is misspelt would leave its plugin on its defaults, with no message. */
export function warnOfUnknownKeys(
  { found, currentName }: LoadReport,
  { config, namespace, log }: Settings,
): void {
  if (!isRecord(config)) return;
  const offered = new Set(found.entries.map(({ name }) => name));
  const known = new Set([...offered, ...leftOutOf(found).flatMap(({ name }) => name ?? [])]);
  const strange = Object.keys(config).filter((key) => !known.has(key));
  if (strange.length === 0) return;
  const claims = claimsIn(found);
  for (const key of strange.filter((key) => claims.has(key))) {
    const name = currentName(key);
    if (name !== key && Reflect.get(config, name) !== undefined)
      log.warnOnce(
        `\`config\` has both ${quote(name)} and its former name ${quote(key)}, which has no effect. Take that out.`,
      );
  }
  const unknown = strange.filter((key) => !claims.has(key));
  const guess = guesserOf([...known]);
  const available = ` Available: ${listOf([...offered].map(printable)) || "none"}.`;
  for (const key of unknown) {
    const advice = guess(key) || available;
    log.warnOnce(
      `\`config\` has the key ${quote(key)}, but no ${quote(namespace)} plugin has that name, so it has no effect.${advice}`,
    );
  }
}
