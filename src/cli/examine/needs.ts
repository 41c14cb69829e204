import { reasonToSkip } from "../../discovery/entry.js";
import { beginReport, describeSkipped } from "../../discovery/explain.js";
import type { DiscoveryResult } from "../../discovery/source.js";
import { startOrderOf } from "../../loading/start-order.js";
import { absentNeed } from "../../loading/unmet-needs.js";
import { groupBy, isDisabled } from "../../support/values.js";
import { finding, type Finding } from "../findings.js";

/** The `needs` that nothing installed can meet. A cycle among them is a fault in the order. */
export function absentNeeds(found: DiscoveryResult): Finding[] {
  return [...groupBy(found.entries, (entry) => entry.namespace)].flatMap(([namespace, entries]) => {
    const report = beginReport(namespace, { ...found, entries });
    const candidates = entries.flatMap((entry) => {
      const reason = reasonToSkip(entry);
      if (reason !== undefined) report.skipped.push({ entryPoint: entry, reason });
      return reason === undefined ? { entry } : [];
    });
    return [...startOrderOf(candidates, {}).needs].flatMap(([{ entry }, needs]) =>
      needs
        .filter(({ providers }) => providers.length === 0)
        .map(({ name }) => absentNeed(entry, name, report))
        .map((error) =>
          isDisabled(error)
            ? finding(
                "note",
                "skipped",
                describeSkipped({ entryPoint: entry, reason: error.message }),
                entry,
              )
            : finding("error", "incompatible", error.message, entry),
        ),
    );
  });
}
