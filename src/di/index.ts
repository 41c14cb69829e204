/**
 * tsyringe, with reflect-metadata loaded first, and `provide`.
 *
 * @module longshore/di
 */
import "../lazy/polyfill.js";
import { rememberPolyfill } from "../contract/metadata.js";

export * from "tsyringe";
export { ENTRY_POINT, INVOKE_ARGS, PLUGIN_CONFIG } from "../injection/container.js";
export { provide } from "./provide.js";
export { inject, injectAll, type InjectDecorator } from "./tokens.js";

rememberPolyfill();
