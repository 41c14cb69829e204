import { createEntryPoint, StaticSource } from "longshore";
import { NS } from "./tree.js";

/** A logger that keeps what it is told. */
export function recorder() {
  const [debugs, warnings, errors] = [[], [], []] as [string[], string[], string[]];
  return {
    debugs,
    warnings,
    errors,
    debug: (message: string) => void debugs.push(message),
    warn: (message: string) => void warnings.push(message),
    error: (message: string) => void errors.push(message),
  };
}

/** Options that serve these values as the plugins of `NS`. */
export function serving(values: Record<string, unknown>) {
  return { namespace: NS, sources: [new StaticSource({ [NS]: values })], logger: recorder() };
}

/** The same for entries that need more than a value. The list is read at each discovery. */
export function listing(inits: Record<string, any>[]) {
  const find = () => inits.map((init) => createEntryPoint({ namespace: NS, name: "p", ...init }));
  return { namespace: NS, sources: [{ find }], logger: recorder() };
}

/** What a promise rejects with, or a function throws. */
export async function failure(work: Promise<unknown> | (() => unknown)): Promise<any> {
  try {
    await (typeof work === "function" ? work() : work);
  } catch (error) {
    return error;
  }
  throw new Error("It did not fail.");
}

export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

export const never = () => new Promise<never>(() => {});

export function thrower(error: unknown) {
  return (): never => {
    throw error;
  };
}

/** The rejections that go unhandled while `work` runs. */
export async function unhandledDuring(work: () => Promise<unknown>) {
  const seen: unknown[] = [];
  const listener = (reason: unknown) => void seen.push(reason);
  process.on("unhandledRejection", listener);
  try {
    await work();
    await sleep(5);
  } finally {
    process.off("unhandledRejection", listener);
  }
  return seen;
}
