/**
 * tsyringe, with reflect-metadata loaded first, and `provide`.
 *
 * @module longshore/di
 */
import "reflect-metadata";

export * from "tsyringe";
export { ENTRY_POINT, INVOKE_ARGS } from "../injection/container.js";
export { provide } from "./provide.js";
export { inject, injectAll, type InjectDecorator } from "./tokens.js";
