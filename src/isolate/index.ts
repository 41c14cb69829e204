/**
 * Plugins in processes of their own, so that none can end or freeze the host.
 *
 * @module longshore/isolate
 */
export { PluginCrashError } from "../errors.js";
export type { AsyncOnly, IsolateOptions } from "./options.js";
export { isolateSource } from "./source.js";
