import { isRecord } from "../support/values.js";
import { manifestError, WHOLE_FILE } from "./fault.js";
import { bound, syntaxError } from "./json-text.js";

/** A parsed package.json. Nothing about its fields can be assumed. */
export type PackageJson = Readonly<Record<string, unknown>>;

/** Text shorter than this cannot hold enough to strain the heap. */
const SMALL = 256 * 1024;

export function parsePackageJson(text: string, file: string): PackageJson {
  let json: unknown;
  const bounded = text.length < SMALL ? text : bound(text, file);
  try {
    json = JSON.parse(bounded);
  } catch (cause) {
    throw syntaxError(text, file, cause);
  }
  if (isRecord(json)) return json;
  throw manifestError({ file, place: WHOLE_FILE }, "a manifest must be a JSON object");
}
