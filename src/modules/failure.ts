import { PluginLoadError } from "../errors.js";
import { messageOf, sentence } from "../support/text.js";
import { codeOf } from "../support/values.js";
import { muteDuplicateOf } from "./duplicate-rejection.js";

/** A failure that Longshore diagnosed itself, so that its message already holds the fix. */
export class ExplainedError extends Error {}

const MISSING_PACKAGE = /Cannot find (?:package|module) ['"]([^'"]+)['"]|tried to access (\S+?),? /;

/** Wraps whatever went wrong with a plugin. `subject` names it; `stage` is a past participle. */
export function loadError(subject: string, stage: string, thrown: unknown): PluginLoadError {
  const known = thrown instanceof ExplainedError;
  if (!known) muteDuplicateOf(thrown);
  const reason = sentence(messageOf(thrown)) + (known ? "" : ` ${fixFor(thrown)}`);
  const cause = known ? thrown.cause : thrown;
  const options = known && cause === undefined ? undefined : { cause };
  return new PluginLoadError(`${subject} could not be ${stage}: ${reason}`, options);
}

function fixFor(thrown: unknown): string {
  const match =
    codeOf(thrown)?.endsWith("MODULE_NOT_FOUND") && MISSING_PACKAGE.exec(messageOf(thrown));
  const missing = match ? (match[1] ?? match[2]) : undefined;
  if (missing === undefined) return "Fix, update or remove the plugin.";
  return /^(?:[./\\]|[a-z]:|file:)/i.test(missing)
    ? "A file that the plugin imports is missing: build or reinstall its package."
    : `Install "${missing}", which the plugin's package should list among its dependencies.`;
}
