import { isRange, satisfiesAny } from "../lazy/semver.js";

/** A release with no suffix, whose numbers are all exact. */
const RELEASE = /^(0|[1-9]\d{0,8})\.(0|[1-9]\d{0,8})\.(0|[1-9]\d{0,8})$/;

/** Whether a version is in a semver range. Pre-releases count. */
export function satisfies(version: string, range: string): boolean {
  return satisfiesCaret(version, range) ?? satisfiesAny(version, range);
}

export { isRange };

/** The answer for a plain release in `^x.y.z`, the common case. semver takes longer to load than the rest of a start. */
export function satisfiesCaret(version: string, range: string): boolean | undefined {
  const have = RELEASE.exec(version)?.slice(1).map(Number);
  const least = range.startsWith("^") && RELEASE.exec(range.slice(1))?.slice(1).map(Number);
  if (!have || !least) return undefined;
  const differs = least.findIndex((number, at) => number !== have[at]);
  // The first number that is not 0 must stay, and so must those before it.
  return (
    differs === -1 || (have[differs]! > least[differs]! && least.slice(0, differs).some(Boolean))
  );
}
