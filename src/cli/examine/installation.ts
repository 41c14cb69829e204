import type { Entry } from "../../discovery/entry.js";
import { findDependency } from "../../modules/locate.js";
import type { FoundPackage } from "../../discovery/packages/scan.js";
import { describeEntry, describePackage } from "../../entry-point.js";
import { isPackageName } from "../../manifest/target.js";
import { unmetPeers } from "../../modules/requirements.js";
import { isRange, satisfies } from "../../support/ranges.js";
import { listOf, printable, showValue } from "../../support/text.js";
import { attempt, groupBy, isRecord } from "../../support/values.js";
import { finding, type Finding } from "../findings.js";

export function unmetEngines(found: FoundPackage): Finding[] {
  const { engines } = found.json;
  return Object.entries(isRecord(engines) ? engines : {}).flatMap(([engine, range]) => {
    const running = process.versions[engine];
    if (
      typeof running !== "string" ||
      typeof range !== "string" ||
      !isRange(range) ||
      satisfies(running, range)
    )
      return [];
    const message = `${describePackage(found)} asks for ${engine} ${printable(range)}, but this is ${running}. Change the runtime, or install a release that supports it.`;
    return finding("warning", "engines", message);
  });
}

/** A warning for each peer range, of the packages of these entries, that excludes what is installed. */
export function peerWarnings(entries: readonly Entry[]): Finding[] {
  return [...groupBy(entries, (entry) => entry.package.dir).values()].flatMap((group) => {
    const entry = group[0]!;
    // An extra is reported with the entry that needs it.
    const faults = unmetPeers(
      entry.loader.environment,
      group.flatMap(({ extras }) => extras),
    );
    return faults.map((fault) =>
      finding("warning", "peer", `${describeEntry(entry)} may not work. ${fault}`, entry),
    );
  });
}

/** Whether the packages that use a contract's package find more than one copy of it. */
export function secondCopies(name: string, users: readonly FoundPackage[]): Finding[] {
  const copies = users.flatMap((user) => {
    const copy =
      user.name === name
        ? user
        : isPackageName(name)
          ? attempt(() => findDependency(user.dir, name))
          : undefined;
    return copy ? [{ copy, user }] : [];
  });
  const byFolder = [...groupBy(copies, ({ copy }) => copy.dir)];
  if (byFolder.length < 2) return [];
  const lines = byFolder.map(([dir, group]) =>
    printable(
      `${showValue(group[0]!.copy.json.version)} in ${dir}, used by ${listOf(
        group.map(({ user }) => user.name),
        5,
      )}`,
    ),
  );
  const headline = `${printable(name)} publishes a contract, and is installed ${byFolder.length} times, so \`instanceof\` and class tokens can fail:`;
  return [
    finding(
      "warning",
      "copies",
      [
        headline,
        ...lines,
        "Make it a peer dependency of the plugins, and dedupe the install.",
      ].join("\n"),
    ),
  ];
}
