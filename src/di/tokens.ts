// tsyringe accepts an abstract class as a token, but its types do not. Every contract is one.
import { inject as injectOne, injectAll as injectEvery, type InjectionToken } from "tsyringe";
import type { ContractClass } from "../contract/contract.js";

/** The type of {@link inject} and {@link injectAll}. */
export type InjectDecorator = (
  token: InjectionToken<unknown> | ContractClass,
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
    resolve<T>(token: ContractClass<T>): T;
    /** Resolves every registration of a contract. */
    resolveAll<T>(token: ContractClass<T>): T[];
    /** Whether a contract is registered. */
    isRegistered(token: ContractClass, recursive?: boolean): boolean;
    /** Registers an instance under a contract. */
    registerInstance<T>(token: ContractClass<T>, instance: T): DependencyContainer;
  }
}
