import type { ContractSpec } from "../contract/contract.js";
import type { Entry } from "../discovery/entry.js";
import type { EntryPoint } from "../entry-point.js";
import { LongshoreError } from "../errors.js";
import { loadError } from "../modules/failure.js";
import type { Box } from "../support/box.js";
import type { Content } from "../support/content.js";
import { isDisabled } from "../support/values.js";
import type { PluginConfig } from "./config.js";
import type { AnyExtension } from "./extension.js";

/** An entry on its way through a load. These objects never change: each step makes a new one. */
export type Plugin = Waiting | Running | Standby | Stopped;

/** It has been imported, and waits for its turn to start. */
export interface Waiting {
  readonly state: "waiting";
  readonly entry: Entry;
  readonly imported: Imported;
}

export interface Running {
  readonly state: "running";
  readonly entry: Entry;
  readonly inputs: Inputs;
  readonly extension: AnyExtension;
  /** Why it runs with older inputs than it was offered. */
  readonly error?: LongshoreError;
  readonly refused?: {
    readonly part: "code" | "configuration";
    readonly given: Content | undefined;
  };
}

/**
 * It started, but another plugin won its name, so it was disposed. A reload starts it again only if it may
 * win.
 */
export interface Standby {
  readonly state: "standby";
  readonly entry: Entry;
  readonly inputs: Inputs;
  readonly lostTo: Inputs | undefined;
}

export interface Stopped {
  readonly state: "failed" | "skipped";
  readonly entry: Entry;
  readonly error: LongshoreError;
  /** Which part of the plugin's own start failed, if it got that far. */
  readonly failedIn?: "construction" | "init" | undefined;
}

/** An export, and the contracts whose version it accepts. */
export interface Imported {
  readonly plugin: Box;
  readonly contracts: readonly ContractSpec[];
  readonly importMs: number;
}

/**
 * What a plugin was started with. Each start makes a new one of these, so two plugins with the same object
 * are the same start.
 */
export interface Inputs {
  readonly imported: Imported;
  readonly config: PluginConfig | undefined;
  readonly needs: Needed;
}

/** The instances that a plugin needs, by name. */
export type Needed = Readonly<Record<string, unknown>>;

export function isSameNeeded(a: Needed, b: Needed): boolean {
  const names = Object.keys(a);
  return (
    names.length === Object.keys(b).length &&
    names.every((name) => Object.hasOwn(b, name) && Object.is(a[name], b[name]))
  );
}

export function isRunning(plugin: Plugin): plugin is Running {
  return plugin.state === "running";
}

export function isStopped(plugin: Plugin): plugin is Stopped {
  return plugin.state === "failed" || plugin.state === "skipped";
}

/** The plugin that is left when a step throws. */
export function stoppedBy(entry: Entry, thrown: unknown): Stopped {
  const error = asFailure(entry, thrown);
  return { state: isDisabled(error) ? "skipped" : "failed", entry, error };
}

/** What a step threw, as one of Longshore's errors. */
export function asFailure(entry: EntryPoint, thrown: unknown, stage = "loaded"): LongshoreError {
  return thrown instanceof LongshoreError ? thrown : loadError(entry, stage, thrown);
}

export function instancesOf(plugins: readonly Plugin[]): unknown[] {
  return plugins.filter(isRunning).map(({ extension }) => extension.obj);
}
