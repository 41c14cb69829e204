import type { EntryPoint } from "../entry-point.js";
import type { Box } from "../support/box.js";
import { withoutSecrets } from "../support/secrets.js";
import { messageOf } from "../support/thrown.js";

/** A class whose instances are of type `T`. */
export type PluginClass<T> = new (...args: unknown[]) => T;

/** What one plugin took to load, in milliseconds. */
export interface ExtensionTimings {
  /** Its import, with any wait for other imports. So these times overlap. */
  readonly importMs: number;
  /** Its construction and `init`. */
  readonly invokeMs: number;
}

/**
 * A loaded plugin. `JSON.stringify` and `console.log` show neither its `obj` nor its `config`.
 *
 * A copy of its fields does show them. pino makes such a copy of its first argument, so give it `{
 * extension }`.
 *
 * @typeParam T - The instance if the plugin was invoked, and otherwise the export.
 * @typeParam Invoked - Whether `invokeOnLoad` was set.
 */
export interface Extension<T = unknown, Invoked extends boolean = true> {
  /** The name of its entry point. */
  readonly name: string;
  /** Where it was declared. */
  readonly entryPoint: EntryPoint;
  /** The export that the target names. */
  readonly plugin: Invoked extends true ? unknown : T;
  /** The file that was loaded. Data, a value, a bundled plugin and an isolated one have none. */
  readonly file?: string | undefined;
  /** All that its module exports. Data, a value and an isolated plugin have none. */
  readonly exports?: Readonly<Record<string, unknown>> | undefined;
  /** The instance, with `invokeOnLoad`. */
  readonly obj: Invoked extends true ? T : undefined;
  /** Its configuration, as its `configSchema` gave it back. */
  readonly config?: unknown;
  /** What it took to load. */
  readonly timings: ExtensionTimings;
}

/** An extension of whatever type. */
export type AnyExtension = Extension<unknown, boolean>;

const receivers = new WeakMap<AnyExtension, unknown>();

/** The method that Node's `inspect` and `console.log` look for. */
export const INSPECT: unique symbol = Symbol.for("nodejs.util.inspect.custom");

/** What a log may show. An instance often holds its configuration, and so does an export that is one. */
function printed(this: AnyExtension): Partial<AnyExtension> {
  const { name, entryPoint, plugin, obj, timings } = this;
  return plugin === obj ? { name, entryPoint, timings } : { name, entryPoint, plugin, timings };
}

const PRINTING = { toJSON: { value: printed }, [INSPECT]: { value: printed } };

export function createExtension(
  entryPoint: EntryPoint,
  plugin: Box,
  obj: unknown,
  timings: ExtensionTimings,
  config: unknown,
): AnyExtension {
  const { value, file } = plugin;
  const exports = plugin.exports as AnyExtension["exports"];
  const { name } = entryPoint;
  const fields = { name, entryPoint, plugin: value, file, exports, obj, config, timings };
  const extension = Object.freeze(Object.defineProperties(fields, PRINTING));
  if (plugin.receiver !== undefined) receivers.set(extension, plugin.receiver);
  return extension;
}

export function withEntryPoint(extension: AnyExtension, entryPoint: EntryPoint): AnyExtension {
  const { plugin: value, file, exports, obj, timings, config } = extension;
  return createExtension(
    entryPoint,
    { value, file, exports, receiver: receiverOf(extension) },
    obj,
    timings,
    config,
  );
}

/** The `this` of a function plugin that a dotted target found on an object. */
export function receiverOf(extension: AnyExtension): unknown {
  return receivers.get(extension);
}

/** The instance, or the export of a plugin that was not invoked. */
export function subjectOf(
  { obj, plugin }: AnyExtension,
  { invoke }: { readonly invoke: boolean },
): unknown {
  return invoke || obj !== undefined ? obj : plugin;
}

/** The namespace of fakes and test instances that are given none. */
export const TESTING = "TESTING";

export function entryPointsOf(extensions: readonly AnyExtension[]): EntryPoint[] {
  return extensions.map(({ entryPoint }) => entryPoint);
}

/** The message of what a running plugin threw, less the secrets of its configuration. */
export function messageFrom({ config }: Pick<AnyExtension, "config">, thrown: unknown): string {
  return withoutSecrets(messageOf(thrown), config);
}
