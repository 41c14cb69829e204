import { isObjectLike } from "../support/values.js";

/** The token of the {@link EntryPoint} of the plugin that is being constructed. */
export const ENTRY_POINT: unique symbol = Symbol.for("longshore.entryPoint");

/** The token of the manager's `invokeArgs`, as one list. */
export const INVOKE_ARGS: unique symbol = Symbol.for("longshore.invokeArgs");

/**
 * The part of tsyringe's `DependencyContainer` that Longshore calls. It is spelled out so that a
 * host without a container never loads tsyringe, nor its types.
 */
export interface Container {
  /** Makes a container that falls back on this one. */
  createChildContainer(): Container;
  /** Whether a token is known here or, if `recursive`, in a parent. */
  isRegistered(token: string | symbol, recursive?: boolean): boolean;
  /** Binds a token to a provider. */
  register(token: string | symbol, provider: { useFactory: () => unknown }): unknown;
  /** Gives the latest registration of a token. */
  resolve(token: string | symbol): unknown;
  /** Gives every registration of a token. */
  resolveAll(token: string | symbol): unknown[];
}

export interface Registration {
  readonly token: unknown;
  readonly singleton: boolean;
}

/** `Lifecycle.Singleton` */
const SINGLETON = 1;

interface Internals {
  readonly parent?: Container;
  readonly _registry?: { entries(): Iterable<[unknown, { options?: { lifecycle?: number } }[]]> };
}

/**
 * Lists what is registered, parents first. tsyringe has no public way to do so, so this reads its
 * registry, and finds nothing in a container that has none. Tests hold it to the real tsyringe.
 */
export function registrationsOf(container: Container): Registration[] {
  const { parent, _registry: registry } = container as Internals;
  const own = isObjectLike(registry) ? [...registry.entries()] : [];
  return [
    ...(parent ? registrationsOf(parent) : []),
    ...own
      .filter(([, list]) => list.length > 0)
      .map(([token, list]) => ({
        token,
        singleton: list.at(-1)?.options?.lifecycle === SINGLETON,
      })),
  ];
}
