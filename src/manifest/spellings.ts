/** The spellings of the field. */
export const FIELDS: readonly string[] = [
  "entryPoints",
  "entry_points",
  "entry-points",
  "entrypoints",
];
