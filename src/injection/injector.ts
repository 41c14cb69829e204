import { isCopyOf } from "../contract/compatibility.js";
import { ownListing, specOf } from "../contract/contract.js";
import type { EntryPoint } from "../entry-point.js";
import { ExplainedError } from "../modules/failure.js";
import { messageOf, printable, showValue } from "../support/text.js";
import { isDisabled, isObjectLike, type Callable, type Constructor } from "../support/values.js";
import {
  ENTRY_POINT,
  INVOKE_ARGS,
  registrationsOf,
  type Container,
  type Registration,
} from "./container.js";
import {
  dependenciesOf,
  describeParameter,
  type Dependency,
  type Injectable,
} from "./parameters.js";

const LIST_THEM = "List its services in `static inject = [tokens]`";

/** Finds the arguments for the plugins of one manager. */
export class Injector {
  readonly #host: Container | undefined;
  readonly #invokeArgs: readonly unknown[];
  #child: Container | undefined;
  #entryPoint: EntryPoint | undefined;

  constructor(host: Container | undefined, invokeArgs: readonly unknown[]) {
    this.#host = host;
    this.#invokeArgs = invokeArgs;
  }

  argumentsFor(plugin: Injectable, entryPoint: EntryPoint): readonly unknown[] {
    const dependencies = dependenciesOf(plugin);
    const given = this.#invokeArgs;
    if (this.#host && dependencies) {
      this.#entryPoint = entryPoint;
      return this.#resolveAll(plugin, dependencies, []);
    }
    if (given.length >= plugin.length || !(this.#host ?? dependencies)) return given;
    const parameter = describeParameter(plugin, given.length);
    throw new ExplainedError(
      dependencies
        ? `${parameter} is to be injected, but the host passed no \`container\`. Pass one, or \`invokeArgs\``
        : `${parameter} has no value, and the plugin declares no injection that survived compiling. ` +
            `${LIST_THEM}, give the parameter a default, or pass \`invokeArgs\``,
    );
  }

  /** It is never disposed: tsyringe would also dispose any host singleton first built through it. */
  get #container(): Container {
    if (!this.#child) {
      this.#child = this.#host!.createChildContainer();
      this.#child.register(ENTRY_POINT, { useFactory: () => this.#entryPoint });
      this.#child.register(INVOKE_ARGS, { useFactory: () => this.#invokeArgs });
    }
    return this.#child;
  }

  #resolveAll(
    target: Injectable,
    dependencies: readonly Dependency[],
    building: readonly unknown[],
  ): unknown[] {
    if (dependencies.length < target.length) {
      throw new ExplainedError(
        `${describeParameter(target, dependencies.length)} has no token. Add one to \`static inject\``,
      );
    }
    return dependencies.map((dependency, index) => {
      try {
        return this.#resolve(dependency, [...building, target]);
      } catch (error) {
        if (isDisabled(error)) throw error;
        const known = error instanceof ExplainedError;
        const reason = known
          ? error.message
          : `${messageOf(error)}. Check how the host registers it`;
        const cause = known ? error.cause : error;
        throw new ExplainedError(
          `${describeParameter(target, index)} cannot be injected: ${reason}`,
          {
            cause,
          },
        );
      }
    });
  }

  #resolve(dependency: Dependency, building: readonly unknown[]): unknown {
    const { token, transform, transformArgs = [], isOptional } = dependency;
    if (token === undefined) {
      throw new ExplainedError(
        `its type is unknown at run time. Mark it with @inject(token). Or: ${LIST_THEM}`,
      );
    }
    let value = this.#lookUp(dependency, building);
    if (transform !== undefined) {
      const transformer = this.#resolve({ token: transform }, building) as { transform: Callable };
      value = transformer.transform(value, ...transformArgs);
    }
    if (value !== undefined || isOptional) return value;
    throw new ExplainedError(`${nameOf(token)} resolves to undefined. Register a value for it`);
  }

  #lookUp(
    { token: asked, multiple, isOptional }: Dependency,
    building: readonly unknown[],
  ): unknown {
    // `delay()` is known by its shape, because it may come from another copy of tsyringe.
    if (isObjectLike(asked) && typeof asked.createProxy === "function") {
      return (asked.createProxy as Callable)((token: unknown) => this.#resolve({ token }, []));
    }
    const registrations = registrationsOf(this.#container);
    const token = this.#hostsToken(asked, registrations) as symbol;
    if (this.#container.isRegistered(token, true)) {
      if (multiple) return this.#container.resolveAll(token);
      // The container that first builds a singleton owns it, so that must be the host's.
      const registration = registrations.findLast((known) => known.token === token);
      return (registration?.singleton ? this.#host! : this.#container).resolve(token);
    }
    if (isOptional) return multiple ? [] : undefined;
    if (typeof asked !== "function" || ownListing(asked) || multiple) {
      throw new ExplainedError(
        `nothing is registered for ${nameOf(asked)}. Register it in the host's container before loading`,
      );
    }
    if (building.includes(asked))
      throw new ExplainedError(`${nameOf(asked)} depends on itself. Break the cycle with delay()`);
    return new (asked as Constructor)(
      ...this.#resolveAll(asked, dependenciesOf(asked) ?? [], building),
    );
  }

  /** Maps a class from a second copy of a package to the host's, or refuses to make a twin of it. */
  #hostsToken(token: unknown, registrations: readonly Registration[]): unknown {
    if (typeof token !== "function") return token;
    const known = registrations.map((registration) => registration.token);
    const position = known.indexOf(token);
    const spec = ownListing(token) && specOf(token);
    if (spec)
      return position === -1 ? (known.find((other) => isCopyOf(spec, other)) ?? token) : token;

    // A copy with @singleton() has registered itself, after the original and with the same code.
    const isCopy = (other: unknown): boolean =>
      typeof other === "function" &&
      other.name === token.name &&
      (position === -1 ||
        (String(other) === String(token) && !/\{\s*\}$/.test(String(token).slice(0, 80))));
    if (!(position === -1 ? known : known.slice(0, position)).some(isCopy)) return token;
    throw new ExplainedError(
      `the host registered another class called ${nameOf(token)}, so this one is most likely from a second copy of ` +
        "its package. Make that package a peer dependency, or use a string or Symbol.for() token",
    );
  }
}

function nameOf(token: unknown): string {
  return typeof token === "function" ? printable(token.name) : showValue(token);
}
