import { path, url } from "../runtime/node.js";
import type { Box } from "../support/box.js";
import { didYouMean, listOf, printable, quote } from "../support/text.js";
import { ExplainedError } from "../support/thrown.js";
import { isObjectLike, isThenable } from "../support/values.js";

/**
 * Finds the plugin in a loaded module. `exports` is a namespace where `isModuleNamespace` is set, and
 * otherwise the `module.exports` of CommonJS.
 */
export function pickExport(
  exports: unknown,
  isModuleNamespace: boolean,
  attr: string | undefined,
): Box {
  const fallback = defaultOf(exports, isModuleNamespace);
  if (attr === undefined) {
    const isWholeModule = fallback === exports;
    return defined({ value: fallback, isWholeModule, exports }, "the default export");
  }

  const [first, ...rest] = attr.split(".") as [string, ...string[]];
  // `import()` puts the CommonJS names that it cannot detect only on the default export.
  const hidden =
    isModuleNamespace && !has(exports, first) && hasEnumerable(exports, "default", first);
  let value =
    first === "default" && !has(exports, first)
      ? fallback
      : step(hidden ? (exports as { default: unknown }).default : exports, first, "the module");
  let receiver: unknown;
  let reached = first;
  for (const key of rest) {
    receiver = value;
    value = step(value, key, quote(reached));
    reached += `.${key}`;
  }
  return defined({ value, receiver, key: rest.at(-1), exports }, `the export ${quote(attr)}`);
}

/** The same box, with the file that it was loaded from. `place` may be a URL that stands for no file. */
export function fromFile(box: Box, place: string): Box {
  const file = place.startsWith("file:") ? url.fileURLToPath(place) : place;
  return path.isAbsolute(file) ? Object.assign(box, { file }) : box;
}

/** Runs an import that the host wrote, or a bundler rewrote, and picks the plugin from it. */
export function fetchLazily(
  importModule: () => unknown,
  attr: string | undefined,
  pick = (namespace: unknown): Box => pickExport(namespace, true, attr),
): Box | Promise<Box> {
  const loaded = importModule();
  return isThenable(loaded) ? Promise.resolve(loaded).then(pick) : pick(loaded);
}

/** Picks from CommonJS behind `import()` what `require` would give. Its exports are the default. */
export function pickFromCommonJs(namespace: unknown, attr: string | undefined): Box {
  const [first = "default"] = attr?.split(".") ?? [];
  const isBehindDefault =
    has(namespace, "default") && (first === "default" || !has(namespace, first));
  if (!isBehindDefault) return pickExport(namespace, false, attr);
  const box = pickExport(namespace.default, false, attr);
  // A loader such as jiti gives the exports of a transpiled module as they are, with no layer around them.
  const isBare = namespace.__esModule && !has(namespace.default, "__esModule");
  return isBare ? { ...box, exports: namespace } : box;
}

/** The default export, or else the module. A transpiled module under `import()` has two layers. */
function defaultOf(exports: unknown, isModuleNamespace: boolean): unknown {
  if (!has(exports, "default") || !(isModuleNamespace || exports.__esModule)) return exports;
  return isModuleNamespace ? defaultOf(exports.default, false) : exports.default;
}

function has(holder: unknown, key: string): holder is Record<string, unknown> {
  return (
    isObjectLike(holder) && (key in Object.prototype ? Object.hasOwn(holder, key) : key in holder)
  );
}

function hasEnumerable(holder: unknown, key: string, inner: string): boolean {
  return has(holder, key) && isObjectLike(holder[key]) && Object.keys(holder[key]).includes(inner);
}

function step(holder: unknown, key: string, where: string): unknown {
  if (has(holder, key)) return holder[key];
  const names = isObjectLike(holder)
    ? Object.keys(holder).filter((name) => name !== "__esModule")
    : [];
  const offer =
    names.length > 0 ? `It has: ${listOf(names.map(printable))}` : "It has no named exports";
  throw new ExplainedError(
    `${where} has no export ${quote(key)}.${didYouMean(key, names)} ${offer}. Correct the target`,
  );
}

function defined(box: Box, what: string): Box {
  if (box.value !== undefined) return box;
  throw new ExplainedError(`${what} is undefined. Give it a value, and look for a circular import`);
}
