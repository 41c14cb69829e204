import { path, url } from "../runtime/node.js";
import { expectOption } from "./options.js";

/** A directory, a file or a `file:` URL. It stands for the nearest package at or above it. */
export type Root = string | URL;

export function toPath(given: Root, option: string): string {
  const text = typeof given === "string" ? given : (given as URL | undefined)?.href;
  const valid = typeof text === "string" && text !== "" && !/^(?!file:)[a-z]{2,}:\/\//i.test(text);
  expectOption(valid, option, "a path or a file: URL", given);
  return path.resolve(text!.startsWith("file:") ? url.fileURLToPath(text!) : text!);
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
