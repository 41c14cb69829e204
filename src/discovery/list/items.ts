import type { Problem } from "../../entry-point.js";
import { ConfigError } from "../../errors.js";
import { isModuleNamespace } from "../../modules/loaders.js";
import { isFileText } from "../../modules/names.js";
import { pickExport } from "../../modules/pick.js";
import type { Box } from "../../support/box.js";
import { contentOf, holdsCode } from "../../support/content.js";
import { kindOf, listOf, quote } from "../../support/text.js";
import { append, attempt, isList, isObjectLike, isPlain } from "../../support/values.js";
import type { ListedAs } from "../entry.js";

/** Where the text of a list is looked up. */
export interface ListPlace {
  readonly namespace: string;
  readonly prefix: string;
  /** Items are found from each in turn. */
  readonly folders: readonly string[];
}

/** One plugin that a list asks for. */
export interface Item {
  /** Text to look up, or the plugin itself. */
  readonly plugin: string | object;
  /** The name of its entry, which no other item has. */
  readonly name: string;
  readonly listed: ListedAs;
}

/** What a list asks for. */
export interface NamedItems {
  readonly items: Item[];
  /** The names of the items that a `false` leaves out. */
  readonly off: string[];
}

const FORMS = 'Write "name", ["name", { option: true }] or ["name", { option: true }, "alias"]';

/** Why a value is no list of plugins at all, if it is not. */
export function listFault(plugins: unknown): string | undefined {
  const kind = kindOf(plugins);
  if (["a list", "an object", "undefined", "null"].includes(kind)) return undefined;
  return `must be a list such as ["a", ["b", { option: true }]], or an object such as { a: {}, b: false }, but it is ${kind}`;
}

/** An item as `[plugin, config, name]`. `text` is what was written, where that is not `plugin`. */
export type Written = readonly [
  plugin: Item["plugin"],
  config?: unknown,
  alias?: string,
  text?: string,
];

/** Reads a list in either form. Its errors show no config, since that may hold secrets. */
export function readList(
  plugins: unknown,
  namespace: string,
): { written: Written[]; problems: Problem[] } {
  const problems: Problem[] = [];
  const values: [number | string, unknown][] = isList(plugins)
    ? [...plugins.entries()]
    : Object.entries(plugins ?? {}).map(([key, config]) => [key, [key, config]]);
  const written: Written[] = [];
  for (const [key, value] of values) {
    const parts = isList(value) ? value : [value];
    const [plugin] = parts;
    if (parts.length > 0 && (plugin === false || plugin === null || plugin === undefined)) continue;
    const fault = itemFault(parts);
    if (fault === undefined) {
      written.push(parts as Written);
      continue;
    }
    const place = `plugins[${typeof key === "string" ? quote(key) : key}]`;
    const which = isList(plugins) && typeof plugin === "string" ? ` (${quote(plugin)})` : "";
    const message = `In the list of ${quote(namespace)} plugins, ${place}${which} is left out: ${fault}.`;
    const error = new ConfigError(message, [{ path: [key], message: fault }]);
    problems.push(typeof plugin === "string" ? { error, item: plugin } : { error });
  }
  return { written, problems };
}

/** Gives each item a name that no other has. */
export function nameItems(written: readonly Written[], prefix: string): NamedItems {
  const list: NamedItems = { items: [], off: [] };
  const taken = new Set<string>();
  const repeats = new Map<string, unknown[]>();
  for (const [plugin, given, alias, asWritten] of written) {
    const own = ownName(plugin) ?? "anonymous";
    const base = alias ?? own;
    if (given === false) {
      list.off.push(base);
      continue;
    }
    let name = base;
    const before = repeats.get(base)?.length ?? 0;
    for (let count = Math.max(2, before + 1); taken.has(name); count++) name = `${base}#${count}`;
    taken.add(name);
    // `true` only turns a plugin on, and YAML reads a key with nothing after it as `null`.
    const config = given === true || given === null ? undefined : given;
    append(repeats, base, config);
    const bare = typeof plugin === "string" && !isFileText(plugin) ? own.split(":")[0]! : own;
    const short = bare.startsWith(prefix) ? bare.slice(prefix.length) : bare;
    const names = [...new Set([base, own, bare, short])].filter((other) => other !== name);
    const text = asWritten ?? (typeof plugin === "string" ? plugin : undefined);
    const content = contentOf(config);
    const listed = { text, names, config, content, repeats: repeats.get(base)! };
    list.items.push({ plugin, name, listed });
  }
  return list;
}

function itemFault(parts: readonly unknown[]): string | undefined {
  const [plugin, , alias] = parts;
  if (parts.length === 0 || parts.length > 3)
    return `it is a list of ${parts.length} parts. ${FORMS}`;
  if (alias !== undefined && (typeof alias !== "string" || alias === ""))
    return `its third part must be a name, but it is ${alias === "" ? "empty" : kindOf(alias)}. ${FORMS}`;
  if (typeof plugin === "string")
    return plugin.trim() === "" ? `its name is empty. ${FORMS}` : undefined;
  const kind = kindOf(plugin);
  if (kind === "a Promise")
    return "it is a promise. Await it, or give the name of its package or file";
  if (kind !== "a function" && kind !== "an object")
    return `it is ${kind}, where a plugin or its name belongs. ${FORMS}`;
  if (isModule(plugin)) return undefined;
  if (alias !== undefined || !isPlain(plugin) || holdsCode(contentOf(plugin))) return undefined;
  // Other tools take { name, options }, or { "a-plugin": options }. Such an object is no plugin.
  const keys = Object.keys(plugin);
  const isPlugin =
    ownName(plugin) !== undefined && !keys.includes("options") && !keys.includes("config");
  if (isPlugin) return undefined;
  return `it is an object with no code in it${keys.length > 0 ? `, and the keys ${listOf(keys.map(quote), 5)}` : ""}. ${FORMS}`;
}

/** Whether an item is what `import` or `require` gave for a module that has exports. */
export function isModule(plugin: unknown): plugin is Record<string, unknown> {
  return isModuleNamespace(plugin) || (isObjectLike(plugin) && plugin.__esModule === true);
}

export function unwrapped(module: object): Box {
  return pickExport(module, isModuleNamespace(module), undefined);
}

function ownName(plugin: unknown): string | undefined {
  const name = isObjectLike(plugin) ? plugin.name : plugin;
  if (typeof name === "string" && name !== "") return name;
  const inner =
    isModule(plugin) && attempt(() => (unwrapped(plugin).value as { name?: unknown }).name);
  // A default export with no name of its own is called "default".
  return typeof inner === "string" && !/^_?default$|^$/.test(inner) ? inner : undefined;
}
