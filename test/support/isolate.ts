import { readFileSync } from "node:fs";
import { ExtensionManager, PackageSource } from "longshore";
import { isolateSource } from "longshore/isolate";
import { expect, onTestFinished, vi } from "vitest";
import { recorder } from "./observe.js";
import { app, NS, plugin } from "./tree.js";

/** Loads each source text, or package, as an isolated plugin. */
export async function isolated(plugins, options = {}, more = {}, Manager: any = ExtensionManager) {
  const packages = Object.entries<any>(plugins).map(([name, spec]) => [
    name,
    typeof spec === "string" ? plugin(name, spec) : spec,
  ]);
  const dir = app(Object.fromEntries(packages));
  const logger = recorder();
  const sources = [isolateSource(new PackageSource({ root: dir }), options)];
  const manager = await Manager.load({
    namespace: NS,
    invokeOnLoad: true,
    sources,
    logger,
    ...more,
  });
  onTestFinished(() => manager.dispose().catch(() => {}));
  return {
    manager,
    logger,
    dir,
    obj: manager.extensions[0]?.obj,
    problem: manager.problems[0]?.error,
  };
}

/** A process that has ended, and that nobody has waited for, is not running. */
export function isRunning(pid: number) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

export const ends = (pid: number) =>
  vi.waitFor(() => expect(isRunning(pid)).toBe(false), { timeout: 10_000, interval: 10 });
