import { UsageError } from "../errors.js";
import { fs, process } from "../runtime/node.js";
import { hasFlag } from "./flags.js";
import { printable } from "./text.js";

/** The error for whatever needs a disk where there is none. */
export function noDisk(what: string): UsageError {
  return new UsageError(
    `${what} needs a disk, and this build of Longshore is for browsers and edge runtimes. ` +
      "Run `longshore generate --out plugins.js`, and pass that module's default export in `sources`.",
  );
}

/** Whether anything is there. Under Node's permission model, what is hidden is not. */
export function exists(file: string): boolean {
  try {
    return fs.existsSync(file);
  } catch {
    return false;
  }
}

export function isFile(file: string): boolean {
  try {
    return fs.statSync(file, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch {
    return false; // It is hidden, or its path leads through a file or a looping link.
  }
}

/** Follows links. A path that cannot be followed stands for itself. */
export function realPath(file: string): string {
  try {
    // On Windows the native call also expands mapped drives, which Node's loader leaves alone.
    return process.platform === "win32" ? fs.realpathSync(file) : fs.realpathSync.native(file);
  } catch {
    return file;
  }
}

let preserves: boolean | undefined;

export function preservesSymlinks(): boolean {
  return (preserves ??=
    hasFlag("--preserve-symlinks") || process.env.NODE_PRESERVE_SYMLINKS === "1");
}

/** The path under which Node's loader knows a module. */
export function modulePath(file: string): string {
  return preservesSymlinks() ? file : realPath(file);
}

/** Whether Node's permission model forbids reading a path. */
export function isHidden(file: string): boolean {
  const { permission } = process as { permission?: { has(scope: string, file: string): boolean } };
  return permission?.has("fs.read", file) === false;
}

/** A sentence that blames the permission model, if it hides one of these paths. */
export function hiddenAdvice(...files: string[]): string | undefined {
  const hidden = files.find(isHidden);
  return (
    hidden && `Node's permission model hides ${printable(hidden)}. Allow it with --allow-fs-read`
  );
}
