// How the name of a plugin is written, in a list of plugins or for `importPlugin`.
import {
  isPackageName,
  NO_EXTRAS,
  packageOf,
  parseTarget,
  type Target,
} from "../manifest/target.js";

/** Whether a name is a path or a `file:` URL. */
export function isFileText(text: string): boolean {
  return /^(?:\.|[/\\]|[a-z]:[/\\]|file:)/i.test(text);
}

/** What a name may stand for, in order: the name with the prefix, and then the name alone. */
export function specifiersOf(text: string, prefix: string): string[] {
  if (prefix === "" || isFileText(text) || text.startsWith("#")) return [text];
  const [, scope, rest, attr = ""] = /^(@[^/:]+)(?:\/([^:]*))?(:.*)?$/.exec(text) ?? [];
  if (scope === undefined || prefix.startsWith("@")) return [prefix + text, text];
  // As for Babel and ESLint, a scope goes first, and a scope alone stands for its one plugin.
  return [`${scope}/${rest === undefined ? prefix.replace(/-$/, "") : prefix + rest}${attr}`, text];
}

/** Splits a path from the `:name` that may follow it. It throws if that is no name of an export. */
export function fileTarget(text: string): Target {
  const [, module = text, name] = /^(.+):([^/\\:]+)$/.exec(text) ?? [];
  const attr = name === undefined ? undefined : parseTarget(`.:${name}`).attr;
  return { module, attr, extras: NO_EXTRAS };
}

/** Reads a specifier such as `pkg/sub:Name` or `#name`. A Node built-in or other text gives nothing. */
export function packageTarget(text: string): Target | undefined {
  try {
    const target = parseTarget(text);
    const { module } = target;
    return module.startsWith("#") || isPackageName(packageOf(module)) ? target : undefined;
  } catch {
    return undefined;
  }
}
