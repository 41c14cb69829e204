import type { Entry } from "../discovery/entry.js";

/** What an entry requires, with a short text for each part. */
export function requirementsOf({ apiVersion, requires, extras }: Entry): string[] {
  return [
    ...(apiVersion === undefined ? [] : [`API ${apiVersion}`]),
    ...Object.entries(requires).map(
      ([name, need]) => `${name} ${typeof need === "string" ? need : JSON.stringify(need)}`,
    ),
    ...extras.map((extra) => `${extra} (extra)`),
  ];
}
