import { quote } from "../support/text.js";
import type { Declaration } from "./entry.js";
import { Fault } from "./fault.js";
import { isPackageName, packageOf } from "./target.js";

/** Whether a declaration stands for many packages, and is no entry itself. */
export function isPattern({ target }: Declaration): boolean {
  return target?.module.includes("*") ?? false;
}

/** Refuses a `*` in a target that does not make a pattern. */
export function checkPattern({ name, target }: Declaration): void {
  const { module } = target!;
  const [, ...rest] = module.split("*");
  const wanted = packageOf(module);
  if (!wanted.includes("*") || /^[.#]/.test(module)) {
    throw new Fault(
      `${quote(module)} has a "*" in a path, but a pattern matches only names of packages. Declare each file, or let the host use a DirectorySource`,
    );
  }
  if (rest.length > 1 || !isPackageName(wanted.replace("*", "x"))) {
    throw new Fault(
      `${quote(module)} is not a pattern for names of packages. Write one with a single "*", such as "remark-*" or "@keyv/*"`,
    );
  }
  if (name.split("*").length !== 2) {
    throw new Fault(
      `the name of a pattern needs a single "*", for the part that differs. Write "*": ${quote(module)}`,
    );
  }
}

/** The name of the entry that a pattern makes for a package, if it matches. */
export function nameByPattern(
  { name, target }: { readonly name: string; readonly target: { module: string } | undefined },
  installedAs: string,
): string | undefined {
  // They hold no code, and are named after the packages that they describe.
  if (installedAs.startsWith("@types/")) return undefined;
  const [start, end] = packageOf(target!.module).split("*") as [string, string];
  const scope = start.startsWith("@") ? "" : (/^@.*\//.exec(installedAs)?.[0] ?? "");
  const rest = installedAs.slice(scope.length);
  const isMatch =
    rest.length > start.length + end.length && rest.startsWith(start) && rest.endsWith(end);
  return isMatch
    ? scope + name.split("*").join(rest.slice(start.length, rest.length - end.length))
    : undefined;
}

/** The package that a pattern would give an entry of this name for, if any. */
export function packageByPattern(
  { name: pattern, target }: Declaration,
  name: string,
): string | undefined {
  const [start, end] = pattern.split("*") as [string, string];
  const found = packageOf(target!.module)
    .split("*")
    .join(name.slice(start.length, name.length - end.length));
  return name.startsWith(start) && name.endsWith(end) && isPackageName(found) ? found : undefined;
}
