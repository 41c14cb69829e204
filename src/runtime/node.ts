// All that Longshore takes from Node. The build for browsers has browser.ts in its place.
import { AsyncLocalStorage } from "node:async_hooks";
import { channel } from "node:diagnostics_channel";
import fs from "node:fs";
import modules from "node:module";
import path from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { debuglog, inspect, types } from "node:util";

export { AsyncLocalStorage, channel, fs, modules, path };

/** Code that needs a disk tests this first, so that a browser's build can leave it out. */
export const hasDisk: boolean = true;

export const process: NodeJS.Process = globalThis.process;

export const url = { fileURLToPath, pathToFileURL };

/** The folder of this copy of Longshore, or of the bundle that it is in, where that is known. */
export const ownDir: string | undefined = typeof __dirname === "string" ? __dirname : undefined;

export function isBuiltin(name: string): boolean {
  return modules.isBuiltin(name);
}

/** Whether a value is a promise of any realm. */
export function isNativePromise(value: unknown): boolean {
  return types.isPromise(value);
}

export function isSameBytes(a: Uint8Array, b: Uint8Array): boolean {
  return Buffer.compare(a, b) === 0;
}

/** Whether Node may be reading a module: it waits for a file, or for the thread of the loader hooks. */
export function isReadingModules(): boolean {
  const resources = process.getActiveResourcesInfo?.() ?? [];
  return resources.some((name) => /^(?:FSReqPromise|CloseReq|MessagePort)$/.test(name));
}

/** A short form of any value. */
export function summarise(value: unknown): string {
  return inspect(value, {
    depth: 1,
    maxArrayLength: 5,
    maxStringLength: 60,
    breakLength: Infinity,
  });
}

/** Milliseconds on the monotonic clock. `performance.now()` would load a module at start-up. */
export function now(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

/** Writes to stderr, if `NODE_DEBUG` asks for it. */
export function debugWriter(): ((message: string) => void) | undefined {
  const write = process.env.NODE_DEBUG ? debuglog("longshore") : undefined;
  return write?.enabled ? (message) => write("%s", message) : undefined;
}

/** Modules that few hosts need, and that would add to every start-up. */
export const onDemand = {
  v8: () => process.getBuiltinModule("node:v8"),
  vm: () => process.getBuiltinModule("node:vm"),
};
