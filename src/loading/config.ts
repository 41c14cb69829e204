import type { Entry } from "../discovery/entry.js";
import { leftOutOf, type DiscoveryResult } from "../discovery/source.js";
import { describeEntry } from "../entry-point.js";
import { ConfigError } from "../errors.js";
import { ExplainedError, loadError } from "../modules/failure.js";
import { now } from "../runtime/node.js";
import type { Box } from "../support/box.js";
import { contentOf, isSameContent, type Content } from "../support/content.js";
import { didYouMean, listOf, messageOf, printable, quote, sentence } from "../support/text.js";
import type { Limit } from "../support/time.js";
import { isDisabled, isPromise, isRecord, type Callable } from "../support/values.js";
import type { Candidate } from "./candidate.js";
import { applySchema, configSchemaOf } from "./config-schema.js";
import { startLimit, type Settings } from "./settings.js";
import { wait, type Steps } from "./steps.js";

/** One plugin's configuration. */
export interface PluginConfig {
  /** What the plugin gets: the host's value, or what its schema made of that. */
  readonly value: unknown;
  /** The host's value. */
  readonly given: unknown;
  /** What that held when it was read, and again after the start, in which a plugin may change it. */
  readonly contents: Content[];
}

/**
 * Reads and checks the configuration of a candidate that has been imported. It gives the one that
 * the candidate runs with if that is unchanged, and nothing if neither the host nor a list configures it.
 */
export function* configure(
  { entry, imported, config: last }: Candidate,
  settings: Settings,
  signal: AbortSignal | undefined,
): Steps<PluginConfig | undefined> {
  if (settings.config === undefined && !entry.fields.item) return undefined;
  const limit = startLimit(settings, now(), signal);
  const { given, content } = yield* readConfig(entry, settings, limit);
  if (last?.contents.some((known) => isSameContent(known, content))) return last;
  let result: Box | ConfigError;
  try {
    const schema = configSchemaOf(imported!.plugin.value);
    result = schema ? yield* applySchema(schema, given, entry, limit) : { value: given };
  } catch (error) {
    throw loadError(entry, "configured", error);
  }
  if (result instanceof ConfigError) throw result;
  return { value: result.value, given, contents: [content] };
}

function* readConfig(
  entry: Entry,
  { config }: Settings,
  limit: Limit,
): Steps<{ given: unknown; content: Content }> {
  try {
    let given: unknown;
    if (typeof config === "function") given = (config as Callable)(entry);
    else if (config && Object.hasOwn(config, entry.name)) given = Reflect.get(config, entry.name);
    if (isPromise(given)) given = yield* wait(given, { limit });
    if (given === undefined) given = entry.fields.item?.config;
    return { given, content: contentOf(given) };
  } catch (cause) {
    if (cause instanceof ExplainedError || isDisabled(cause))
      throw loadError(entry, "configured", cause);
    const message = messageOf(cause);
    throw new ConfigError(
      `${describeEntry(entry)} has no configuration, because the host's \`config\` failed: ${sentence(message)} Correct what that reads.`,
      [{ path: [], message }],
      { cause },
    );
  }
}

/** A key that is misspelt would leave its plugin on its defaults, in silence. */
export function warnOfUnknownKeys(
  found: DiscoveryResult,
  { config, namespace, log }: Settings,
): void {
  if (!isRecord(config)) return;
  const offered = new Set(found.entries.map(({ name }) => name));
  const known = new Set([...offered, ...leftOutOf(found).flatMap(({ name }) => name ?? [])]);
  for (const key of Object.keys(config)) {
    if (known.has(key)) continue;
    const advice =
      didYouMean(key, known) || ` Available: ${listOf([...offered].map(printable)) || "none"}.`;
    log.warnOnce(
      `\`config\` has the key ${quote(key)}, but no ${quote(namespace)} plugin has that name, so it has no effect.${advice}`,
    );
  }
}
