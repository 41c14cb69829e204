import { ManifestError, type ManifestLocation } from "../errors.js";
import { printable, sentence } from "../support/text.js";

/** Thrown by parsers that know what is wrong but not where. Their caller adds the place. */
export class Fault extends Error {
  /** The key of the entry that is at fault, if it is one key. */
  readonly key: string | undefined;

  constructor(reason: string, key?: string) {
    super(reason);
    this.key = key;
  }
}

export function manifestError(
  location: ManifestLocation,
  reason: string,
  options?: ErrorOptions,
): ManifestError {
  const message = `${printable(location.file)}, at ${location.place}: ${sentence(reason)}`;
  return new ManifestError(message, location, options);
}

/** The place of a fault that belongs to no part of the file. */
export const WHOLE_FILE = "the whole file";
