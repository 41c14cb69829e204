import { fs, hasDisk, process } from "../runtime/node.js";
import { isFile } from "../support/disk.js";
import { printable } from "../support/text.js";
import { isStringList, toList } from "../support/values.js";
import type { Environment } from "./requirements.js";

const PLATFORM_FIELDS: Record<string, () => string> = {
  os: () => process.platform,
  cpu: () => process.arch,
  libc: () => (libc ??= findLibc()),
};

let libc: string | undefined;

/** Why a package's `os`, `cpu` or `libc` excludes this machine, by npm's rules, if it does. */
export function platformMismatch(environment: Environment | undefined): string | undefined {
  const manifest = environment?.manifest;
  if (!(manifest?.os ?? manifest?.cpu ?? manifest?.libc)) return undefined;
  for (const [field, read] of Object.entries(PLATFORM_FIELDS)) {
    const list = toList(manifest[field] ?? []);
    if (!isStringList(list) || list.length === 0) continue;
    const actual = read();
    const allowed = list.filter((item) => !item.startsWith("!") && item !== "any");
    if (list.includes(`!${actual}`) || (allowed.length > 0 && !allowed.includes(actual)))
      return `its package's "${field}" is ${printable(list.join(", "))}, and this machine is ${actual}`;
  }
  return undefined;
}

function findLibc(): string {
  if (!hasDisk || process.platform !== "linux") return process.platform;
  try {
    // The report, which is slow, names the C library only if it is glibc.
    const ldd = isFile("/usr/bin/ldd") ? fs.readFileSync("/usr/bin/ldd", "latin1") : "";
    if (/musl|GNU C Library/.test(ldd)) return ldd.includes("musl") ? "musl" : "glibc";
    const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
    return header.glibcVersionRuntime ? "glibc" : "musl";
  } catch {
    return "glibc"; // A runtime that hides both most likely has the usual one.
  }
}
