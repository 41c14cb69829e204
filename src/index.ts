/**
 * Entry points, sources, contracts, managers and errors.
 *
 * @module longshore
 */
export {
  contract,
  type CompleteContractDecorator,
  type Contract,
  type ContractClass,
  type ContractDecorator,
  type ContractOptions,
  type InstanceOf,
  type ListingFault,
  type MethodKey,
} from "./contract/contract.js";
export type { Enforcement } from "./contract/enforce.js";
export type { Changes } from "./discovery/changes.js";
export { createEntryPoint, type EntryPointInit } from "./discovery/create.js";
export { entryPoints, type DiscoveryOptions, type EntryPointQuery } from "./discovery/discover.js";
export type { Matcher, MatcherFields, Matchers } from "./discovery/matcher.js";
export { clearDiscoveryCache } from "./discovery/packages/cache.js";
export type { ScanMode } from "./discovery/packages/scan.js";
export type { Policy } from "./discovery/policy.js";
export type { Source } from "./discovery/source.js";
export { DirectorySource, type DirectorySourceOptions } from "./discovery/sources/directory.js";
export { filterSource, type FilterOptions } from "./discovery/sources/filter.js";
export { ListSource, type ListSourceOptions, type PluginList } from "./discovery/sources/list.js";
export { PackageSource, type PackageSourceOptions } from "./discovery/sources/package.js";
export {
  registrySource,
  type Registry,
  type RegistryEntry,
  type RegistryPackage,
} from "./discovery/sources/registry.js";
export {
  lazy,
  StaticSource,
  type Lazy,
  type LazyOptions,
  type StaticPlugins,
} from "./discovery/sources/static.js";
export { watch, type Watcher, type WatchOptions } from "./discovery/watch.js";
export type { EntryPoint, PackageInfo, Problem, Skipped } from "./entry-point.js";
export * from "./errors.js";
export {
  importPlugin,
  importPluginSync,
  type ImportedPlugin,
  type ImportPluginOptions,
} from "./import/import-plugin.js";
export type { Fulfilled, Rejected, Settled, SettleOptions } from "./invocation/settle.js";
export type * from "./invocation/types.js";
export {
  loadAll,
  loadBest,
  plugins,
  type Loaded,
  type PluginOptions,
} from "./loading/by-contract.js";
export {
  errorOnConflict,
  highestPriority,
  lastWins,
  preferExternal,
  type ConflictResolver,
} from "./loading/resolvers.js";
export type { Extension, ExtensionTimings, PluginClass } from "./loading/extension.js";
export { ENTRY_POINT, INVOKE_ARGS, PLUGIN_CONFIG, type Container } from "./injection/container.js";
export type {
  AsClasses,
  AsExports,
  AsInstances,
  LoadOptions,
  ManagerOptions,
} from "./loading/options.js";
export type { ReloadResult } from "./reload/reload.js";
export type { ManagerTimings } from "./loading/snapshot.js";
export type { InitContext } from "./loading/start.js";
export { DispatchExtensionManager, type DispatchOptions } from "./managers/dispatch.js";
export { DriverManager, type DriverOptions } from "./managers/driver.js";
export { EnabledExtensionManager, type Check, type EnabledOptions } from "./managers/enabled.js";
export { ExtensionManager } from "./managers/extension.js";
export { HookManager, type HookOptions, type HookWrapper } from "./managers/hook.js";
export type { Load, LoadResult, MakeTestInstance, ManagerKinds } from "./managers/load.js";
export type { Manager, ReloadOptions } from "./managers/manager.js";
export type { MappingManager } from "./managers/mapping.js";
export {
  NameDispatchExtensionManager,
  type NameDispatchOptions,
} from "./managers/name-dispatch.js";
export { NamedExtensionManager, type NamedOptions } from "./managers/named.js";
export type { Filter, GivenArgs, SelectingManager, Selector } from "./managers/selecting.js";
export type { ManagerStatus, PluginStatus } from "./managers/status.js";
export type { EntryDetails, Requirement } from "./manifest/entry.js";
export type { ImportModule } from "./modules/host-loader.js";
export type { Duration } from "./support/duration.js";
export type { Given } from "./support/given.js";
export type { Logger } from "./support/log.js";
export type { Root } from "./support/paths.js";
