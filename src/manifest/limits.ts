export const MAX_BYTES: number = 16 * 1024 * 1024;
export const MAX_ENTRIES = 50_000;
export const MAX_DEPTH = 64;

// 16 MiB of `{},` would parse to some 300 MB, so what a manifest holds is bounded too.
/** Objects, arrays and keys, which cost the most. */
export const MAX_PARTS = 500_000;
export const MAX_VALUES = 1_000_000;

/** About how many bytes it takes to load a manifest, for each character, entry and value in it. */
export const COST = { character: 10, entry: 1_900, value: 60 } as const;

export const MAX_TARGET_LENGTH = 4_096;

/** Every bad entry costs an error and a log line, so a manifest full of them is cut short. */
export const MAX_FAULTS = 100;

export const TOO_MANY_ENTRIES =
  "it declares more than 50,000 entries. Split them among several packages";
