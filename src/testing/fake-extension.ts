import { createEntryPoint, type EntryPointInit } from "../discovery/create.js";
import { createExtension, TESTING, type Extension } from "../loading/extension.js";

/** What a manifest would say about a fake. */
export interface FakeOptions extends Omit<EntryPointInit, "namespace" | "name" | "load" | "value"> {
  /** By default `"TESTING"`, which under {@link withPlugins} stands for any namespace. */
  readonly namespace?: string;
  /** The extension's `config`. Under {@link withPlugins}, the host's own is used instead. */
  readonly config?: unknown;
}

/**
 * Makes an extension whose `obj` and `plugin` are both the given value, for `makeTestInstance` or
 * {@link withPlugins}.
 *
 * @example
 * ```ts
 * const manager = DriverManager.makeTestInstance(fakeExtension("memory", new MemoryStorage()));
 * ```
 */
export function fakeExtension<T>(name: string, obj: T, options: FakeOptions = {}): Extension<T> {
  const { config, ...init } = options;
  const entryPoint = createEntryPoint({
    ...init,
    namespace: options.namespace ?? TESTING,
    name,
    value: obj,
    package: { name: "fake", ...options.package },
  });
  const timings = { importMs: 0, invokeMs: 0 };
  return createExtension(entryPoint, { value: obj }, obj, timings, config) as Extension<T>;
}
