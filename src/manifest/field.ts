import type { ManifestError } from "../errors.js";
import { quote, showValue } from "../support/text.js";
import { isList, isRecord } from "../support/values.js";
import { parseEntry, type Declaration } from "./entry.js";
import { Fault, manifestError } from "./fault.js";
import type { PackageJson } from "./json.js";
import { writtenKeys } from "./json-text.js";
import { FIELDS } from "./spellings.js";
import { MAX_ENTRIES, MAX_FAULTS, TOO_MANY_ENTRIES } from "./limits.js";
import { checkPattern, isPattern } from "./pattern.js";

/** What a manifest's `entryPoints` field holds. */
export interface Field {
  /** Whether there is a field meant for Longshore, even an empty one. */
  present: boolean;
  /** Whether there is a field of the same name that belongs to another tool. */
  foreign: boolean;
  readonly declarations: Declaration[];
  readonly errors: ManifestError[];
}

/** An entry as written, before it is parsed. `name` is absent from a line without `=`. */
interface Written {
  readonly key: string | number;
  readonly name: string | undefined;
  readonly value: unknown;
}

const NAMESPACE = /^(?:@[\w.-]+\/)?[\w\u00aa-\uffff-]+(?:\.[\w\u00aa-\uffff-]+)*$/;

/** What a decoder puts in place of bytes from a legacy code page. */
const UNDECODED = /\ufffd/;

export function isNamespaceName(text: string): boolean {
  return text.length <= 256 && NAMESPACE.test(text);
}

/** Shows a path within the field as it would be written in JavaScript. */
export function placeOf(field: string, ...keys: (string | number)[]): string {
  return field + keys.map((key) => `[${typeof key === "string" ? quote(key) : key}]`).join("");
}

/** Parses the field, in all its spellings. `text` is what `json` was parsed from. */
export function parseField(json: PackageJson, text: string, file: string): Field {
  const result: Field = { present: false, foreign: false, declarations: [], errors: [] };
  const taken = new Set<string>();
  const namesIn = orderedKeys(text);
  const isGarbled = UNDECODED.test(text);
  let count = 0;
  const fail = (place: string, reason: string, namespace?: string, entry?: string): void => {
    if (result.errors.length < MAX_FAULTS) {
      result.errors.push(manifestError({ file, place, namespace, entry }, reason));
    } else if (result.errors.length === MAX_FAULTS) {
      const more = `there are more faults than the ${MAX_FAULTS} reported. Fix those first`;
      result.errors.push(manifestError({ file, place }, more));
    }
  };
  const add = (field: string, namespace: string, { key, name, value }: Written): void => {
    try {
      if (name === undefined) {
        throw new Fault(`a listed entry must read "name = target", but it is ${showValue(value)}`);
      }
      const declaration = parseEntry(namespace, name, value);
      if (isPattern(declaration)) checkPattern(declaration);
      else if (taken.has(`${namespace}:${name}`)) {
        throw new Fault(`the name ${quote(name)} is declared twice. Rename or remove one`);
      }
      // Elsewhere in the file, such as in an author's name, it does no harm.
      if (isGarbled && UNDECODED.test(JSON.stringify(declaration))) {
        throw new Fault("it holds bytes that are not UTF-8. Save the file as UTF-8");
      }
      result.declarations.push(declaration);
      // Several patterns may each be named `*`.
      if (!isPattern(declaration)) taken.add(`${namespace}:${name}`);
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      const place = placeOf(field, namespace, key) + (error.key ? `.${error.key}` : "");
      fail(place, error.message, namespace, name);
    }
  };

  for (const field of FIELDS) {
    const namespaces = json[field];
    if (namespaces === undefined) continue;
    if (isForeign(namespaces)) {
      result.foreign = true;
      continue;
    }
    result.present = true;
    if (!isRecord(namespaces)) {
      fail(field, `it must map namespaces to entries, but it is ${showValue(namespaces)}`);
      continue;
    }
    for (const namespace of namesIn(namespaces, [field])) {
      const entries = namespaces[namespace];
      if (!isNamespaceName(namespace)) {
        const wanted = `a dotted name such as "app.plugins" or "@scope/app.plugins"`;
        fail(placeOf(field, namespace), `a namespace must be ${wanted}`);
      } else if (isList(entries) || isRecord(entries)) {
        const written = isList(entries)
          ? entries.map(parseLine)
          : namesIn(entries, [field, namespace]).map((name) => ({
              key: name,
              name,
              value: entries[name],
            }));
        if ((count += written.length) > MAX_ENTRIES) {
          const errors = [manifestError({ file, place: field }, TOO_MANY_ENTRIES)];
          return { ...result, declarations: [], errors };
        }
        for (const entry of written) add(field, namespace, entry);
      } else {
        const wanted = `map names to targets, or list "name = target" lines`;
        fail(
          placeOf(field, namespace),
          `a namespace must ${wanted}, but it is ${showValue(entries)}`,
          namespace,
        );
      }
    }
  }
  return result;
}

/** Bundlers and documentation tools use the same key for a list or a map of files. */
function isForeign(field: unknown): boolean {
  if (!isRecord(field)) return isList(field);
  const values = Object.values(field);
  return values.length > 0 && values.every((value) => typeof value === "string");
}

function parseLine(line: unknown, key: number): Written {
  const equals = typeof line === "string" ? line.indexOf("=") : -1;
  if (typeof line !== "string" || equals === -1) return { key, name: undefined, value: line };
  return { key, name: line.slice(0, equals).trim(), value: line.slice(equals + 1) };
}

/** Lists keys as declared. JavaScript moves keys like "404" to the front; only the text knows. */
function orderedKeys(text: string): (object: object, path: string[]) => string[] {
  let written: Map<string, string[]> | undefined;
  return (object, path) => {
    const keys = Object.keys(object);
    if (keys.length < 2 || !/^\d+$/.test(keys[0]!)) return keys;
    written ??= writtenKeys(text);
    return [...new Set(written.get(JSON.stringify(path)))].filter((key) =>
      Object.hasOwn(object, key),
    );
  };
}
