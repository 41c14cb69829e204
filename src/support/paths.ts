import { fs, ownDir, path, process, url } from "../runtime/node.js";
import { expectOption } from "./options.js";

/** A directory, a file or a `file:` URL. It stands for the nearest package at or above it. */
export type Root = string | URL;

export function toPath(given: Root, option: string): string {
  const text = typeof given === "string" ? given : (given as URL | undefined)?.href;
  const valid = typeof text === "string" && text !== "" && !/^(?!file:)[a-z]{2,}:\/\//i.test(text);
  expectOption(valid, option, "a path or a file: URL", given);
  return inHostsCase(path.resolve(text!.startsWith("file:") ? url.fileURLToPath(text!) : text!));
}

export function currentDir(): string {
  return inHostsCase(process.cwd());
}

/**
 * On Windows `C:\app` and `c:\App` are one folder, but Node loads a module once for each spelling. So a
 * path is spelt as the host's own modules are, as far as it runs beside them, and as on disk after that.
 */
function inHostsCase(file: string): string {
  if (process.platform !== "win32") return file;
  const hosts = [process.argv[1], ownDir].filter((known) => known && path.isAbsolute(known));
  return respell(file, hosts as string[], onDisk(file));
}

/** Takes each part of a path from the one of `hosts` that shares the longest start with it, and the rest from `fallback`. */
export function respell(file: string, hosts: readonly string[], fallback: string): string {
  const parts = file.split("\\");
  const sharedWith = (other: string): string[] => {
    const others = other.split("\\");
    const end = others.findIndex((part, at) => part.toLowerCase() !== parts[at]?.toLowerCase());
    return end === -1 ? others : others.slice(0, end);
  };
  const [host = []] = hosts.map(sharedWith).toSorted((a, b) => b.length - a.length);
  const disk = sharedWith(fallback);
  return parts.map((part, at) => host[at] ?? disk[at] ?? part).join("\\");
}

/** The real path, in the case that the disk has, of the longest start of a path that exists. */
function onDisk(file: string): string {
  for (const start of ancestors(file)) {
    try {
      return fs.realpathSync.native(start);
    } catch {
      // It does not exist, so the folder above is tried.
    }
  }
  return file;
}

/** `dir` and each folder above it. */
export function ancestors(dir: string, paths = path): string[] {
  const found = [dir];
  for (let parent; (parent = paths.dirname(dir)) !== dir; dir = parent) found.push(parent);
  return found;
}

/** Whether `file` is `dir` or lies below it. */
export function isInside(dir: string, file: string, paths = path): boolean {
  const relative = paths.relative(dir, file);
  return relative !== ".." && !relative.startsWith(`..${paths.sep}`) && !paths.isAbsolute(relative);
}
