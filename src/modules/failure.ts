import { describeEntry, type EntryPoint } from "../entry-point.js";
import { PluginLoadError, type LongshoreError } from "../errors.js";
import { withoutSecrets } from "../support/secrets.js";
import { quote, sentence } from "../support/text.js";
import { ExplainedError, hasCode, messageOf, whereThrown } from "../support/thrown.js";
import { codeOf, isDisabled } from "../support/values.js";

const MISSING_PACKAGE = /Cannot find (?:package|module) ['"]([^'"]+)['"]|tried to access (\S+?),? /;

const PATH = /^(?:[./\\]|[a-z]:|file:)/i;

/** The codes of a server that cannot be reached. */
export const UNREACHABLE = /^E(?:CONN[A-Z]+|NOTFOUND|AI_AGAIN|TIMEDOUT|[A-Z]+UNREACH)$/;

/** What Node and common libraries say of a port, a file or a database that another has. */
export const IN_USE = /^(?:EADDRINUSE|EBUSY|ELOCKED|SQLITE_BUSY|LEVEL_LOCKED)/;

/** Failures that lie outside the plugin's code, by the code of the error or of any of its causes. */
const FIXES: readonly (readonly [RegExp, string])[] = [
  [UNREACHABLE, "Check the server that it connects to, and its configuration."],
  [/CERT|^UNABLE_TO_|^ERR_(?:SSL|TLS)_/, "Check the certificates of the server and of this host."],
  [IN_USE, "Stop whatever else is using that, or configure the plugin to use another."],
  [/^E(?:ACCES|PERM|ROFS)$/, "Check the permissions of this process, and the configuration."],
  [/^E(?:NOENT|NOTDIR|ISDIR)$/, "Check that path, and the plugin's configuration."],
  [/^E(?:MFILE|NFILE|NOSPC|NOMEM)$/, "Free some of that resource, or raise its limit."],
];

interface Telling {
  /** It may change the advice, which is empty if the failure has brought its own. */
  readonly advise?: (fix: string) => string;
  /** The plugin's configuration, whose secrets the message must not repeat. */
  readonly config?: unknown;
}

/** Wraps what went wrong with a plugin, unless it disabled itself. `stage` is a past participle. */
export function loadError(
  plugin: EntryPoint | string,
  stage: string,
  thrown: unknown,
  { advise = (fix) => fix, config }: Telling = {},
): LongshoreError {
  if (isDisabled(thrown)) return thrown as LongshoreError;
  const known = thrown instanceof ExplainedError;
  const place = stage === "imported" && !known ? whereThrown(thrown) : "";
  const reason = `${sentence(withoutSecrets(messageOf(thrown), config) + place)} ${advise(known ? "" : fixFor(thrown, stage))}`;
  const cause = known ? thrown.cause : thrown;
  const options = known && cause === undefined ? undefined : { cause };
  const subject =
    typeof plugin === "string" ? `The plugin ${quote(plugin)}` : describeEntry(plugin);
  return new PluginLoadError(`${subject} could not be ${stage}: ${reason.trimEnd()}`, options);
}

/** A load that cannot wait has met something that it would have to wait for. */
export class MustWait extends ExplainedError {
  readonly why: string;

  constructor(why: string, cause?: unknown, waiting = "load") {
    super(`${why}, and \`${waiting}Sync\` cannot wait. Use \`${waiting}\``, { cause });
    this.why = why;
  }
}

/** The name of the package that an import did not find, if that is the failure. */
export function missingPackageOf(thrown: unknown): string | undefined {
  const missing = missingModuleOf(thrown);
  return missing && !PATH.test(missing) ? /^(?:@[^/]+\/)?[^/]+/.exec(missing)?.[0] : undefined;
}

function missingModuleOf(thrown: unknown): string | undefined {
  const match = hasCode(thrown, /MODULE_NOT_FOUND$/) && MISSING_PACKAGE.exec(messageOf(thrown));
  return match ? (match[1] ?? match[2]) : undefined;
}

function fixFor(thrown: unknown, stage: string): string {
  const missing = missingModuleOf(thrown);
  if (missing !== undefined) return fixForMissing(missing, thrown);
  const fix = FIXES.find(([codes]) => hasCode(thrown, codes))?.[1];
  if (fix !== undefined) return fix;
  if (stage === "checked") return "Fix the host's `check`, or remove the plugin.";
  return stage === "imported"
    ? "Fix, update or remove the plugin."
    : "Check its configuration and what it depends on, or else fix or remove the plugin.";
}

function fixForMissing(missing: string, thrown: unknown): string {
  if (!PATH.test(missing))
    return `Install "${missingPackageOf(thrown)}", which the plugin's package should list among its dependencies.`;
  return codeOf(thrown) === "ERR_MODULE_NOT_FOUND" &&
    !/\.(?:[cm]?[jt]sx?|json|node|wasm)$/.test(missing)
    ? 'An import in an ES module needs the ending of its file, such as ".js". Fix or update the plugin.'
    : "A file that the plugin imports is missing: build or reinstall its package.";
}
