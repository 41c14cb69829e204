import { describe, type EntryPoint } from "../discovery/entry-point.js";
import { IncompatiblePluginError } from "../errors.js";
import { isRange, satisfies } from "../lazy/core.js";
import { printable, quote } from "../support/text.js";
import { ownListing, termsOf, type Terms } from "./contract.js";

/** The error for an entry whose `apiVersion` does not accept the contract's version, if so. */
export function versionMismatch(
  entry: EntryPoint,
  { version }: Terms,
): IncompatiblePluginError | undefined {
  const range = entry.apiVersion;
  if (range === undefined || version === undefined || satisfies(version, range)) return undefined;
  return new IncompatiblePluginError(
    isRange(range)
      ? `${describe(entry)} is written for API ${printable(range)}, but the host's contract is ${version}. ` +
          `Install a release of ${printable(entry.package.name)} that supports it, or change the host's version.`
      : `${describe(entry)} has the apiVersion ${quote(range)}, which is not a semver range. Correct its manifest.`,
  );
}

/** Whether a class is a second installed copy of a contract, at a compatible version. */
export function isCopyOf(terms: Terms, candidate: unknown): boolean {
  const other = ownListing(candidate) && ownListing(terms.base) && termsOf(candidate);
  if (!other || other.namespace !== terms.namespace || other.level !== terms.level) return false;
  const [ours, theirs] = [terms.version, other.version];
  if (ours === theirs || ours === undefined || theirs === undefined) return true;
  return satisfies(ours, `^${theirs}`) || satisfies(theirs, `^${ours}`);
}
