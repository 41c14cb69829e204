import type { StandardSchemaV1 } from "@standard-schema/spec";
import { describeEntry, type EntryPoint } from "../entry-point.js";
import { ConfigError, type ConfigIssue } from "../errors.js";
import { ExplainedError } from "../modules/failure.js";
import type { Box } from "../support/box.js";
import { messageOf, quote, sentence } from "../support/text.js";
import type { Limit } from "../support/time.js";
import { isObjectLike, isThenable } from "../support/values.js";
import { wait, type Steps } from "./steps.js";

const MOST_SHOWN = 20;
const HIDDEN = "<hidden>";

/** The `configSchema` of an export, if it has one. */
export function configSchemaOf(plugin: unknown): StandardSchemaV1 | undefined {
  const schema = isObjectLike(plugin) ? plugin.configSchema : undefined;
  if (schema === undefined) return undefined;
  const standard = isObjectLike(schema) ? schema["~standard"] : undefined;
  if (isObjectLike(standard) && typeof standard.validate === "function")
    return schema as StandardSchemaV1;
  throw new ExplainedError(
    "its `configSchema` is not a Standard Schema. Write it with a library such as Zod, Valibot or ArkType",
  );
}

/** What a schema makes of a plugin's value. An absent value is taken as `{}`, so that defaults apply. */
export function* applySchema(
  schema: StandardSchemaV1,
  given: unknown,
  entry: EntryPoint,
  limit: Limit,
): Steps<Box | ConfigError> {
  const answer = schema["~standard"].validate(given === undefined ? {} : given);
  const result = isThenable(answer) ? yield* wait(answer, { limit }) : answer;
  if (!result.issues) return { value: result.value };
  const issues = Array.from(result.issues, ({ message, path: steps = [] }): ConfigIssue => {
    const path = Array.from(steps, (step) => (typeof step === "object" ? step.key : step));
    return { path, message: withoutValue(message, valueAt(given, path)) };
  });
  const faults = issues.map(({ path, message }) =>
    sentence(`At ${showPath(path)}: ${messageOf({ message })}`),
  );
  const more =
    faults.length > MOST_SHOWN
      ? [`There are ${faults.length - MOST_SHOWN} more in \`issues\`.`]
      : [];
  const [headline, fix] =
    given === undefined
      ? ["needs a configuration, and has none", "Give it one"]
      : ["has a bad configuration", "Correct it"];
  const text = [
    `${describeEntry(entry)} ${headline}.`,
    ...faults.slice(0, MOST_SHOWN),
    ...more,
    `${fix}, or leave the plugin out.`,
  ];
  return new ConfigError(text.join(" "), issues);
}

function showPath(path: readonly PropertyKey[]): string {
  const steps = path.map((key) =>
    typeof key !== "string"
      ? `[${String(key)}]`
      : /^[\w$-]+$/.test(key)
        ? `.${key}`
        : `[${quote(key)}]`,
  );
  return steps.join("").replace(/^\./, "") || "the top level";
}

function valueAt(value: unknown, path: readonly PropertyKey[]): unknown {
  return path.reduce((holder, key) => (isObjectLike(holder) ? holder[key] : undefined), value);
}

/** Valibot and ArkType end a message with the value that they refuse, and it may be a secret. */
function withoutValue(message: string, value: unknown): string {
  const rest = message.replace(
    /(?<=\b(?:received|was) )(?:["'[{][^]*["'\]}]|-?\d[\w.+-]*)(?=\)?$)/i,
    HIDDEN,
  );
  if (typeof value !== "string" || value === "") return rest;
  return rest
    .replaceAll(JSON.stringify(value), HIDDEN)
    .replaceAll(`"${value}"`, HIDDEN)
    .replaceAll(`'${value}'`, HIDDEN);
}
