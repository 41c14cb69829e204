/**
 * Turns the name of one plugin into its module. It loads none of the code of the managers.
 *
 * @module longshore/import
 */
export { LongshoreError, NoMatchesError, PluginLoadError, UsageError } from "../errors.js";
export {
  importPlugin,
  importPluginSync,
  type ImportedPlugin,
  type ImportPluginOptions,
} from "./import-plugin.js";
