/** Where a plugin's code is, and which revision of it is there. */
export interface Code {
  readonly location: string;
  readonly revision: string;
  /** How the host reaches a package. An upgrade keeps this, even where it changes the location. */
  readonly route?: string;
}

export interface FileStats {
  readonly mtimeMs: number;
  readonly size: number;
}

/** The revision of each package or file that this process has imported. */
const imported = new Map<string, string>();

export function noteRevision({ location, revision }: Code): void {
  if (!imported.has(location)) imported.set(location, revision);
}

/** Whether Node already holds another revision of this code, which only a restart replaces. */
export function isStale({ location, revision }: Code): boolean {
  return (imported.get(location) ?? revision) !== revision;
}

/** The revision of a file that has no version. */
export function revisionOf({ mtimeMs, size }: FileStats): string {
  return `${mtimeMs}/${size}`;
}
