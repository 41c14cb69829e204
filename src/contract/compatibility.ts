import { describeEntry, type EntryPoint } from "../entry-point.js";
import { IncompatiblePluginError } from "../errors.js";
import { isRange, satisfies } from "../support/ranges.js";
import { printable, quote } from "../support/text.js";
import { membersOf, ownListing, specOf, type ContractSpec } from "./contract.js";
import { chainOf, classOf, holderOf } from "./members.js";

/** The error for an entry whose `apiVersion` does not accept the contract's version, if so. */
export function versionMismatch(
  entry: EntryPoint,
  { version }: ContractSpec,
): IncompatiblePluginError | undefined {
  const range = entry.apiVersion;
  if (range === undefined || version === undefined || satisfies(version, range)) return undefined;
  const update =
    entry.package.dir === ""
      ? "Make the plugin fit that"
      : `Install a release of ${printable(entry.package.name)} that supports it`;
  return new IncompatiblePluginError(
    isRange(range)
      ? `${describeEntry(entry)} is written for API ${printable(range)}, but the host's contract is ${version}. ` +
          `${update}, or change the host's version.`
      : `${describeEntry(entry)} has the apiVersion ${quote(range)}, which is not a semver range. Write one such as "^1.0.0".`,
  );
}

/** A warning for a plugin that extends its contract only at versions that are not compatible with the host's. */
export function otherVersionWarning(
  entry: EntryPoint,
  plugin: unknown,
  specs: readonly ContractSpec[],
): string | undefined {
  const spec = specs.find(({ version }) => version !== undefined);
  if (!spec) return undefined;
  const versions = [...chainOf(holderOf(plugin))]
    .map(classOf)
    .flatMap((base) =>
      ownListing(base)?.namespace === spec.namespace ? [specOf(base)!.version] : [],
    );
  const fits = (version: string | undefined): boolean =>
    specs.some((other) => areCompatible(other.version, version));
  if (versions.length === 0 || versions.some(fits)) return undefined;
  return (
    `${describeEntry(entry)} extends version ${versions[0]} of its contract, but the host has version ${spec.version}, so it may not work. ` +
    `Install a release of the plugin for version ${spec.version}.`
  );
}

/** Whether a class is a second installed copy of a contract, at a compatible version. */
export function isCopyOf(spec: ContractSpec, candidate: unknown): boolean {
  const other = ownListing(candidate) && ownListing(spec.base) && specOf(candidate);
  if (!other || other.namespace !== spec.namespace || other.level !== spec.level) return false;
  // One namespace may have several contracts, so names and members must agree too.
  const [ours, theirs] = [spec.base.name, other.base.name];
  const hasSameName = ours === theirs && ours !== "";
  const isOtherRelease = spec.version !== other.version;
  const namesAgree =
    mayBeRenamed(ours, theirs) ||
    mayBeRenamed(theirs, ours) ||
    (isOtherRelease && (ours.includes(theirs) || theirs.includes(ours)));
  if (!namesAgree) return false;
  const mayHaveGrown = hasSameName || isOtherRelease;
  const [less, more] = [isWithin(spec, other), isWithin(other, spec)];
  return (mayHaveGrown ? less || more : less && more) && areCompatible(spec.version, other.version);
}

/** Build tools cut a name short, or make it unique as `Job2`, `api_Job` or `$3f$export$9c`. */
function mayBeRenamed(name: string, original: string): boolean {
  const isMadeUp = name.length <= 2 || name.startsWith("$");
  return (
    isMadeUp || name === original || `_${name.replace(/[_$]?\d+$/, "")}`.endsWith(`_${original}`)
  );
}

function isWithin(part: ContractSpec, whole: ContractSpec): boolean {
  const members = new Set(membersOf(whole));
  return membersOf(part).every((name) => members.has(name));
}

function areCompatible(ours: string | undefined, theirs: string | undefined): boolean {
  if (ours === theirs || ours === undefined || theirs === undefined) return true;
  return satisfies(ours, `^${theirs}`) || satisfies(theirs, `^${ours}`);
}
