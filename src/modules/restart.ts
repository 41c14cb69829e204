// Node keeps the result of an import until the process ends, even if it was a failure.
// This file finds out when a restart is therefore the fix.
import type { EntryPoint } from "../entry-point.js";
import type { LongshoreError } from "../errors.js";
import { fs, hasDisk } from "../runtime/node.js";
import { quote } from "../support/text.js";
import { ExplainedError } from "../support/thrown.js";
import { attempt } from "../support/values.js";
import { loadError, missingPackageOf } from "./failure.js";
import type { Environment } from "./requirements.js";

interface Importer {
  readonly file?: () => string;
  readonly environment?: Environment | undefined;
}

/** The time at which Node read each file that it keeps. */
const readAt = new Map<string, number>();

/** For each entry and file: its first failure, and the package that was not installed then. */
const firstFailures = new Map<string, { cause: unknown; absent: string | undefined }>();

const curable = new WeakSet<LongshoreError>();

export function noteKept(file: string): void {
  if (!readAt.has(file)) readAt.set(file, Date.now());
}

/** Whether something on disk has changed since this failure, which only a new process would see. */
export function needsNewProcess(error: LongshoreError): boolean {
  return curable.has(error);
}

/** The error for a failed import. It says so if the failure is an old one that Node has kept. */
export function importError(
  entry: EntryPoint,
  loader: Importer,
  thrown: unknown,
  withMore: (fix: string) => string,
): LongshoreError {
  const file = hasDisk ? attempt(() => loader.file?.()) : undefined;
  if (file === undefined) return loadError(entry, "imported", thrown, { advise: withMore });

  const cause = thrown instanceof ExplainedError ? (thrown.cause ?? thrown) : thrown;
  const missing = missingPackageOf(thrown);
  const isInstalled = missing && attempt(() => loader.environment?.installed(missing));
  const key = `${entry.id} ${file}`;
  const first = firstFailures.get(key);
  if (!first) firstFailures.set(key, { cause, absent: isInstalled ? undefined : missing });

  let change: string | undefined;
  if (isInstalled && first?.absent === missing) change = `${quote(missing)} has been installed`;
  else if (hasChanged(file)) change = "Its file has changed";
  const advise = (fix: string): string => {
    if (change) return `${change} since Node first imported the plugin. Restart the process.`;
    if (!first || first.cause !== cause) return fix;
    return `${fix} Node keeps a failed import, so restart the process after that.`.trimStart();
  };
  const error = loadError(entry, "imported", thrown, { advise: (fix) => withMore(advise(fix)) });
  if (change) curable.add(error);
  return error;
}

/** An installer may set a file's `mtime` to any time, but it cannot set `ctime`. */
function hasChanged(file: string): boolean {
  const changedAt = attempt(() => Math.floor(fs.statSync(file).ctimeMs));
  return changedAt !== undefined && changedAt > (readAt.get(file) ?? Infinity);
}
