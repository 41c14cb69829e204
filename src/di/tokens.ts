// tsyringe accepts an abstract class as a token, but its types do not. Every contract is one.
import { inject as injectOne, injectAll as injectEvery, type InjectionToken } from "tsyringe";
import type { Contract } from "../contract/contract.js";

/** The type of {@link inject} and {@link injectAll}. */
export type InjectDecorator = (
  token: InjectionToken<unknown> | Contract,
  options?: {
    /** Gives `undefined`, or an empty list, where nothing is registered. */
    isOptional?: boolean;
  },
) => ParameterDecorator;

/** tsyringe's `inject`, typed to take a contract too. */
export const inject = injectOne as InjectDecorator;

/** tsyringe's `injectAll`, typed to take a contract too. */
export const injectAll = injectEvery as InjectDecorator;

declare module "tsyringe" {
  interface DependencyContainer {
    /** Resolves a contract. */
    resolve<T>(token: Contract<T>): T;
    /** Resolves every registration of a contract. */
    resolveAll<T>(token: Contract<T>): T[];
    /** Whether a contract is registered. */
    isRegistered(token: Contract, recursive?: boolean): boolean;
    /** Registers an instance under a contract. */
    registerInstance<T>(token: Contract<T>, instance: T): DependencyContainer;
  }
}
