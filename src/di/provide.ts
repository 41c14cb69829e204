import type { DependencyContainer, InjectionToken } from "tsyringe";
import type { ContractClass } from "../contract/contract.js";
import { UsageError } from "../errors.js";
import type { Manager } from "../managers/manager.js";
import { quote } from "../support/text.js";

/**
 * Registers a manager's instances in a container, in order. `resolve` then gives a driver, and
 * `@injectAll` gives them all. The manager still disposes them.
 *
 * tsyringe cannot take a registration back, so this does not follow `reload()`. Where plugins come
 * and go, provide into a new child container after each reload.
 *
 * @param token - By default, the manager's contract.
 * @example
 * ```ts
 * provide(container, await DriverManager.load({ contract: Storage, name, invokeOnLoad: true }));
 * ```
 */
export function provide<T>(
  container: DependencyContainer,
  manager: Manager<T, true, unknown>,
  token: InjectionToken | ContractClass | undefined = manager.contract,
): void {
  const namespace = quote(manager.namespace);
  if (token === undefined) {
    throw new UsageError(
      `The manager of ${namespace} has no contract to register under. Pass a token to \`provide\`.`,
    );
  }
  if (manager.extensions.some(({ obj }) => obj === undefined)) {
    throw new UsageError(
      `The manager of ${namespace} has no instances to provide. Set \`invokeOnLoad: true\`.`,
    );
  }
  for (const { obj } of manager.extensions)
    container.registerInstance(token as InjectionToken<T>, obj);
}
