import type { Constructor } from "../support/values.js";
import type { Container } from "./container.js";

// The only file that knows tsyringe's private parts. A property test compares it with the real tsyringe.

/** One resolution. Whatever is `ResolutionScoped` is made once within it. */
export interface Resolution {
  readonly scopedResolutions: Map<unknown, unknown>;
}

export function newResolution(): Resolution {
  return { scopedResolutions: new Map() };
}

interface Registration {
  readonly options: { readonly lifecycle: number };
}

interface Tsyringe extends Container {
  readonly parent?: Tsyringe;
  readonly _registry: { entries(): Iterable<[token: unknown, registrations: Registration[]]> };
  interceptors: unknown;
  disposables: unknown;
  resolve(token: unknown, resolution?: Resolution): unknown;
  resolveRegistration(registration: Registration, resolution: Resolution): unknown;
  construct(constructor: unknown, resolution: Resolution): unknown;
}

/** `Lifecycle.Singleton` */
const SINGLETON = 1;

/** `Lifecycle.ContainerScoped` */
const CONTAINER_SCOPED = 3;

/**
 * One manager's child of the host's container. It has tokens and container-scoped services of its
 * own, and in all else resolves as the host's container does.
 */
export class Scope {
  readonly container: Container;
  /** Whether a service is being built that all the manager's plugins will share. */
  isBuildingShared = false;
  /** The same, unless the host has written a container of its own. */
  readonly #tsyringe: Tsyringe | undefined;
  readonly #makers = new Map<unknown, () => object>();

  constructor(host: Container) {
    const child = (this.container = host.createChildContainer());
    if (!isTsyringe(host) || !isTsyringe(child)) return;
    this.#tsyringe = child;
    // A plain child would run none of the host's interceptors, and own all that it builds.
    child.interceptors = host.interceptors;
    child.disposables = host.disposables;

    // A singleton outlives the manager, so it must get nothing that is the manager's.
    const resolveHere = child.resolveRegistration.bind(child);
    child.resolveRegistration = (registration, resolution) => {
      const { lifecycle } = registration.options;
      if (lifecycle === SINGLETON) return host.resolveRegistration(registration, resolution);
      const was = this.isBuildingShared;
      this.isBuildingShared ||= lifecycle === CONTAINER_SCOPED;
      try {
        return resolveHere(registration, resolution);
      } finally {
        this.isBuildingShared = was;
      }
    };

    const construct = child.construct.bind(child);
    child.construct = (constructor, resolution) => {
      const make = this.#makers.get(constructor);
      if (!make) return construct(constructor, resolution);
      return construct(function () {
        return make();
      }, resolution);
    };
  }

  has(token: unknown): boolean {
    return this.container.isRegistered(token as symbol, true);
  }

  resolve(token: unknown, resolution: Resolution): unknown {
    return this.#tsyringe
      ? this.#tsyringe.resolve(token, resolution)
      : this.container.resolve(token as symbol);
  }

  /**
   * Resolves a class that nobody has registered, with `make` in place of its constructor. The host's
   * tsyringe knows neither `static inject` nor what another copy's decorators have marked.
   */
  resolveWith(token: unknown, resolution: Resolution, make: () => object): unknown {
    if (!this.#tsyringe) return make();
    this.#makers.set(token, make);
    try {
      return this.#tsyringe.resolve(token, resolution);
    } finally {
      this.#makers.delete(token);
    }
  }

  /** The registered tokens that are classes, the nearest container's first. */
  classes(): Constructor[] {
    const found: unknown[] = [];
    for (let level = this.#tsyringe; level; level = level.parent) {
      for (const [token, { length }] of level._registry.entries())
        if (length > 0) found.push(token);
    }
    return found.filter((token): token is Constructor => typeof token === "function");
  }
}

function isTsyringe(container: Container): container is Tsyringe {
  return "_registry" in container && "resolveRegistration" in container && "construct" in container;
}
