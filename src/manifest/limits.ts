export const MAX_BYTES: number = 16 * 1024 * 1024;
export const MAX_ENTRIES = 50_000;
export const MAX_DEPTH = 64;

/** 16 MiB of `{},` would parse to some 300 MB of objects, so their number is bounded too. */
export const MAX_CONTAINERS = 500_000;

/** Every bad entry costs an error and a log line, so a manifest full of them is cut short. */
export const MAX_FAULTS = 100;

export const TOO_MANY_ENTRIES =
  "it declares more than 50,000 entries. Split them among several packages";
