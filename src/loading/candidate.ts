import type { ContractSpec } from "../contract/contract.js";
import type { Entry } from "../discovery/entry.js";
import { isSameCode } from "../discovery/identity.js";
import { LongshoreError } from "../errors.js";
import { loadError } from "../modules/failure.js";
import { isStale } from "../modules/revisions.js";
import type { Box } from "../support/box.js";
import type { AnyExtension } from "./extension.js";

/** An entry on its way through a load. Each step fills in its part. */
export interface Candidate {
  readonly entry: Entry;
  imported?: Imported;
  /** The instance that this load made for it, if the manager did not hold that already. */
  made?: unknown;
  /** Set once it runs. */
  extension?: AnyExtension;
  /** What stopped it, which may be a `PluginDisabled`. */
  failure?: LongshoreError;
  /** Whether its extension was running before this load. */
  kept?: boolean;
  /** Whether it lost its name to another, in this load or the last. It is then not running. */
  lost?: boolean;
}

/** A plugin that has been imported, and the contracts whose version it accepts. */
export interface Imported {
  readonly plugin: Box;
  readonly contracts: readonly ContractSpec[];
  readonly importMs: number;
}

/** What a step threw, as one of Longshore's errors. */
export function asFailure(entry: Entry, thrown: unknown): LongshoreError {
  return thrown instanceof LongshoreError ? thrown : loadError(entry, "loaded", thrown);
}

/** Whether it runs, or would run, older code than is on disk. */
export function needsRestart({ entry: { loader }, extension }: Candidate): boolean {
  const running = (extension?.entryPoint as Entry | undefined)?.loader ?? loader;
  return (
    loader.code !== undefined && (isStale(loader.code) || !isSameCode(running.code, loader.code))
  );
}
