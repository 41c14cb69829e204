import { nameByPattern } from "../../manifest/pattern.js";
import { isPackageName, packageOf } from "../../manifest/target.js";
import { specifiersOf } from "../../modules/names.js";
import { compareText } from "../../support/values.js";
import type { Written } from "./items.js";

/** Whether an item stands for many packages, as `"postcss-*"` does. */
export function isPatternText(plugin: unknown): plugin is string {
  if (typeof plugin !== "string" || plugin.split("*").length !== 2) return false;
  const wanted = packageIn(plugin);
  return wanted.includes("*") && isPackageName(wanted.replace("*", "x"));
}

/**
 * Puts an item for each package that a pattern matches in the pattern's place, in the order of their
 * names. A package that has an item of its own, or that an earlier pattern has taken, is left out.
 */
export function expandPatterns(
  items: readonly Written[],
  prefix: string,
  available: () => readonly string[],
): readonly Written[] {
  if (!items.some(([plugin]) => isPatternText(plugin))) return items;
  const packages = [...new Set(available())].toSorted(compareText);
  const known = new Set(packages);
  const matchesOf = (text: string): string[] => {
    // With a prefix, "*" means all the plugins, and never all the packages. The same goes for "@scope/*".
    const isAll = prefix.startsWith("@") ? /^\*$/ : /(?:^|\/)\*$/;
    const specifiers = specifiersOf(text, prefix).slice(0, isAll.test(packageIn(text)) ? 1 : 2);
    const matches = specifiers.map(packageIn).map((module) => {
      if (!module.includes("*")) return known.has(module) ? [module] : [];
      const pattern = { name: "*", target: { module } };
      return packages.filter((name) => nameByPattern(pattern, name) !== undefined);
    });
    return matches.find(({ length }) => length > 0) ?? [];
  };
  const taken = new Set(
    items.flatMap(([plugin, config]) =>
      typeof plugin === "string" && (config === false || !isPatternText(plugin))
        ? matchesOf(plugin)
        : [],
    ),
  );
  return items.flatMap((item): Written[] => {
    const [plugin, config, alias] = item;
    if (!isPatternText(plugin)) return [item];
    const rest = plugin.slice(packageIn(plugin).length);
    const matches = matchesOf(plugin).filter((name) => config === false || !taken.has(name));
    for (const name of matches) taken.add(name);
    return matches.map((name) => [name + rest, config, alias]);
  });
}

function packageIn(specifier: string): string {
  return packageOf(specifier.split(":", 1)[0]!);
}
