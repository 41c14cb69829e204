import { describeEntry, type EntryPoint } from "../entry-point.js";
import { IncompatiblePluginError } from "../errors.js";
import { isPackageName } from "../manifest/target.js";
import { isRange, satisfies } from "../support/ranges.js";
import type { Requirement } from "../manifest/entry.js";
import type { PackageJson } from "../manifest/json.js";
import { isSameJson } from "../support/equal.js";
import { printable, quote, showValue } from "../support/text.js";
import { messageOf } from "../support/thrown.js";
import { attempt, isRecord } from "../support/values.js";

/** What an entry's requirements are checked against: the disk, or a generated registry's record. */
export interface Environment {
  /** The manifest of the declaring package. */
  readonly manifest: PackageJson;
  /** The manifest of a package as the declaring package resolves it. */
  readonly installed: (name: string) => PackageJson | undefined;
}

type Demands = Pick<EntryPoint, "requires" | "extras">;

/** What comes before the range in `npm:name@^1`, `workspace:^1` and `workspace:name@^1`. */
const PROTOCOL = /^(?:npm|workspace):(?:@?[^@]+@)?/;

const MOST_REPORTED = 10;

/** Throws unless `requires` and the extras are met. */
export function checkRequirements(entry: EntryPoint, environment: Environment | undefined): void {
  let unmet: string[];
  try {
    unmet = unmetRequirements(entry, environment);
  } catch (cause) {
    throw new IncompatiblePluginError(
      `${describeEntry(entry)} cannot be checked: ${messageOf(cause)}`,
      {
        cause,
      },
    );
  }
  if (unmet.length > 0)
    throw new IncompatiblePluginError(`${describeEntry(entry)} ${unmet.join(" It also ")}`);
}

/** Whether a requirement is known to be unmet. A manifest that cannot be read proves nothing. */
export function lacksRequirement(demands: Demands, environment: Environment | undefined): boolean {
  try {
    return unmetRequirements(demands, environment).length > 0;
  } catch {
    return false;
  }
}

/** Each is the rest of a sentence about the plugin, with its fix. */
export function unmetRequirements(
  { requires, extras }: Demands,
  environment: Environment | undefined,
): string[] {
  const unmet: string[] = [];
  const check = (verb: string, name: string, requirement: Requirement, alias = ""): void => {
    if (unmet.length >= MOST_REPORTED) return;
    const fault = faultIn(name, requirement, environment?.installed(name), alias);
    if (fault !== undefined) unmet.push(`${verb} ${fault}`);
  };
  for (const [name, value] of Object.entries(requires)) {
    check("requires", name, typeof value === "string" ? { version: value } : value);
  }
  for (const name of extras) {
    // A tag or a path says nothing about the version, and `workspace:*` allows any.
    const declared = declaredRange(environment?.manifest ?? {}, name);
    const range = declared?.replace(PROTOCOL, "");
    const alias = /^npm:.+@/.exec(declared ?? "")?.[0];
    check(
      "needs the extra",
      name,
      range !== undefined && isRange(range) ? { version: range } : {},
      alias,
    );
  }
  return unmet;
}

/** A sentence for each peer dependency whose range excludes the version that is installed. */
export function unmetPeers(
  environment: Environment | undefined,
  except: readonly string[] = [],
): string[] {
  const peers = environment?.manifest.peerDependencies;
  return Object.entries(isRecord(peers) ? peers : {}).flatMap(([name, declared]) => {
    if (except.includes(name)) return [];
    const range = String(declared).replace(PROTOCOL, "");
    const version = isPackageName(name) && attempt(() => environment!.installed(name))?.version;
    if (typeof version !== "string" || satisfies(version, range) || !isRange(range)) return [];
    return `Its package asks for the peer ${name} ${printable(range)}, but ${printable(version)} is installed. Install releases of the two that fit each other.`;
  });
}

/** The advice for a plugin that has failed, after what its unmet peers may explain. */
export function withPeerAdvice(environment: Environment | undefined, fix: string): string {
  return [...unmetPeers(environment).slice(0, MOST_REPORTED), fix].join(" ").trim();
}

/** The range under which a manifest lists an extra. */
export function declaredRange(manifest: PackageJson, name: string): string | undefined {
  for (const list of [
    manifest.peerDependencies,
    manifest.optionalDependencies,
    manifest.dependencies,
  ]) {
    if (isRecord(list) && typeof list[name] === "string") return list[name];
  }
  return undefined;
}

function faultIn(
  name: string,
  { version: range, fields }: Requirement,
  found: PackageJson | undefined,
  alias: string,
): string | undefined {
  const wanted = range === undefined ? name : `${name} ${printable(range.slice(0, 200))}`;
  const install = quote(range === undefined ? name : `${name}@${alias}${range}`);
  if (!found) return `${wanted}, which is not installed. Install it: npm install ${install}.`;
  const version = typeof found.version === "string" ? found.version : "0.0.0";
  if (range !== undefined && !satisfies(version, range)) {
    return isRange(range)
      ? `${wanted}, but ${printable(version)} is installed. Install ${install}, or a release of the plugin that fits.`
      : `${name} ${quote(range)}, which is not a semver range. Correct the plugin's manifest.`;
  }
  for (const [field, value] of Object.entries(fields ?? {})) {
    if (isSameJson(found[field], value)) continue;
    return (
      `${name} with ${quote(field)} equal to ${showValue(value)}, but the installed one has ` +
      `${showValue(found[field])}. Install a build of ${name} that fits.`
    );
  }
  return undefined;
}
