import path from "node:path";
import { contract, type ContractSpec } from "../../contract/contract.js";
import { Entry } from "../../discovery/entry.js";
import { createLoadContext, type LoadContext } from "../../loading/context.js";
import { checkConfig, readConfig } from "../../loading/configure.js";
import { importAll } from "../../loading/import.js";
import { startPlugin } from "../../loading/start.js";
import { guardImports } from "../../modules/duplicate-rejection.js";
import { settingsOf } from "../../loading/settings.js";
import { ASYNC, runAsync, type Steps } from "../../loading/steps.js";
import { readPackageJson } from "../../manifest/package-json.js";
import type { EntryLoader } from "../../modules/entry-loader.js";
import { noteRequire } from "../../modules/host.js";
import { fileLoader } from "../../modules/import.js";
import { byImport } from "../../modules/loaders.js";
import { resolveModule } from "../../modules/resolve.js";
import { ownDir } from "../../runtime/node.js";
import { exists } from "../../support/disk.js";
import type { Log } from "../../support/log.js";
import { ExplainedError } from "../../support/thrown.js";
import type { Place, StartRequest } from "../protocol.js";
import { ChildInjector } from "./injector.js";

/** The one plugin of this process. */
export interface Running {
  readonly entry: Entry;
  readonly obj: unknown;
  readonly dispose: () => Promise<void>;
}

/** Takes the plugin down the same path as any other, so that it behaves and fails alike. The host keeps the time. */
export async function loadPlugin(
  request: StartRequest,
  log: Log,
  onStart: () => void,
): Promise<Running> {
  const { fields, place, kind, enforce, isConfigured, config } = request;
  // The plugin must resolve as it would in the host, so come in by the same door.
  if (kind === "require") noteRequire();
  else await byImport(path.join(ownDir!, "../index.js"), undefined);

  // The host has checked the requirements.
  const details = { ...fields.details, requires: {} };
  const target = fields.target && { ...fields.target, extras: [] };
  const entry = new Entry({ ...fields, details, target, loader: loaderOf(place, target?.attr) });
  const settings = settingsOf({
    namespace: entry.namespace,
    invokeOnLoad: true,
    enforce,
    callInit: request.callInit,
    config: isConfigured ? () => config : undefined,
    loadTimeout: Infinity,
    disposeTimeout: Infinity,
  });
  const contracts = request.contracts.map((spec): ContractSpec => ({
    ...spec,
    base: baseOf(spec, enforce === "subclass"),
  }));
  const context = {
    ...createLoadContext({ ...settings, contracts, log }, {}),
    injector: new ChildInjector(request),
  };
  const endGuard = guardImports();
  const obj = await runAsync(start(entry, context, onStart)).finally(endGuard);
  const dispose = (): Promise<void> =>
    runAsync(context.instances.disposeAll([obj])).catch((error: AggregateError) => {
      throw error.errors[0];
    });
  return { entry, obj, dispose };
}

function* start(entry: Entry, context: LoadContext, onStart: () => void): Steps<unknown> {
  const { settings, instances } = context;
  const run = { pace: ASYNC };
  const plugin = (yield* importAll([entry], settings, run))[0]!;
  if (plugin.state !== "waiting") throw plugin.error;
  const { imported } = plugin;
  const given = yield* readConfig(entry, settings, run);
  const config = yield* checkConfig(entry, imported, given, settings, run);
  onStart();
  const inputs = { imported, config, needs: Object.freeze({}) };
  const started = yield* startPlugin(entry, inputs, context, run, { isExportedLater: () => false });
  if (started.state === "running") return started.extension.obj;
  yield* instances.dropUnused();
  throw started.error;
}

function loaderOf(place: Place, attr: string | undefined): EntryLoader {
  if ("file" in place) return fileLoader(() => place.file, attr);
  const { dir, name, module } = place;
  if (!exists(dir))
    throw new ExplainedError(
      `its package is no longer in ${dir}, so it has been upgraded or removed. Reload its manager`,
    );
  const owner = { dir, json: { ...readPackageJson(dir), name } };
  return fileLoader((options) => resolveModule(owner, module, options), attr, owner);
}

/** It stands for the host's contract, of which the plugin's own is then a copy. */
function baseOf(
  { base: name, namespace }: StartRequest["contracts"][number],
  mustBeExtended: boolean,
): ContractSpec["base"] {
  const base = Object.defineProperty(class {}, "name", { value: name });
  // Only a class that is marked as a contract can have copies.
  if (mustBeExtended) contract({ namespace })(base);
  return base;
}
