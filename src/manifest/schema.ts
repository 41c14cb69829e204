import { modules } from "../runtime/node.js";
import { MAX_ENTRIES, MAX_TARGET_LENGTH } from "./limits.js";

// The patterns say in one piece what target.ts checks in steps. A test holds the two together.
const SLASH = "[/\\\\]";
const NAME_CHAR = "[\\w$\\u00aa-\\uffff]";
const PACKAGE = "(?:@[\\w~-][\\w.~-]*/)?[\\w~-][\\w.~-]*";
const STEP = `(?!(?:__proto__|prototype|constructor)(?!${NAME_CHAR}))${NAME_CHAR}+`;
const EXTRAS = `\\[\\s*(?:${PACKAGE}\\s*(?:,\\s*${PACKAGE}\\s*)*)?\\]`;
const MODULE_END = `\\s*(?::|${EXTRAS}\\s*$|$)`;
const BUILT_INS = modules.builtinModules
  .filter((name) => !name.startsWith("node:"))
  .toSorted()
  .join("|")
  .replaceAll("/", SLASH);
const URLS = ["node", "file", "data", "blob", "https?", "npm", "jsr", "bun"]
  .map((scheme) => scheme.replace(/[a-z]/g, (letter) => `[${letter}${letter.toUpperCase()}]`))
  .join("|");

const REFUSED = [
  `${SLASH}|[a-zA-Z]:${SLASH}`,
  `(?:${URLS}):`,
  `(?:[^:]*${SLASH})?\\.\\.(?:${SLASH}|${MODULE_END})`,
  `(?:${BUILT_INS})${SLASH}*${MODULE_END}`,
  `${EXTRAS}\\s*$`,
].join("|");

const TARGET =
  `\\s*(?!\\s)(?!${REFUSED})[^:\\u0000-\\u001f]+?\\s*(?::\\s*${STEP}(?:\\.${STEP})*)?` +
  `(?:\\s*${EXTRAS}|(?<![\\]\\s]))\\s*$`;

const WILD_NAME = "[\\w~*-][\\w.~*-]*";
const WILD_PACKAGE = `(?:@${WILD_NAME}${SLASH})?${WILD_NAME}`;

/** A target whose only `*` is in the name of its package. */
const PATTERN = `(?=[^*]*\\*[^*]*$)(?=\\s*${WILD_PACKAGE}(?:${SLASH}|${MODULE_END})[^*]*$)`;
const NO_PATTERN = "(?=[^*]*$)";

const names = { type: "array", items: { type: "string" } };
const range = { type: "string", description: "A semver range." };
const target = {
  type: "string",
  description:
    "module[:qualified.name][ [extra, ...]], such as ./dist/index.js:Plugin, or a pattern such as remark-*",
  maxLength: MAX_TARGET_LENGTH,
  pattern: `^(?:${NO_PATTERN}|${PATTERN})${TARGET}`,
};

const noStar = { type: "string", pattern: `^${NO_PATTERN}` };

const entry = {
  type: "object",
  oneOf: [{ required: ["target"] }, { required: ["data"] }],
  additionalProperties: false,
  properties: {
    target: { $ref: "#/definitions/target" },
    data: { description: "The plugin itself, as JSON, in place of a target." },
    description: { type: "string", description: "One line for people." },
    metadata: { type: "object", description: "Free-form data for the host." },
    apiVersion: {
      ...range,
      description: "The range of contract versions that the plugin works with.",
    },
    requires: {
      type: "object",
      description: "Packages that must be installed.",
      propertyNames: { pattern: `^${PACKAGE}$` },
      additionalProperties: {
        anyOf: [
          range,
          {
            type: "object",
            additionalProperties: false,
            properties: { version: range, fields: { type: "object" } },
          },
        ],
      },
    },
    priority: { type: "number", description: "Higher comes first. The default is 0." },
    before: { ...names, description: "Entry names or package names that this entry precedes." },
    after: { ...names, description: "Entry names or package names that this entry follows." },
    needs: {
      ...names,
      description: "Entry names or package names that must run for this entry to start.",
    },
    wrapper: { type: "boolean", description: "Whether this hook runs around the others." },
    formerNames: {
      type: "array",
      items: { type: "string", minLength: 1 },
      description: "Names that the plugin had before. They still work, with a warning.",
    },
    deprecated: {
      type: "string",
      minLength: 1,
      description: "What to do instead. Users get this as a warning when the plugin loads.",
    },
  },
};

/** The JSON Schema of the `entryPoints` field, which the build saves as `schema.json`. */
export const schema: object = {
  $schema: "http://json-schema.org/draft-07/schema#",
  title: "The entryPoints field of a package.json",
  type: "object",
  propertyNames: {
    maxLength: 256,
    pattern: "^(?:@[\\w.-]+/)?[\\w\\u00aa-\\uffff-]+(?:\\.[\\w\\u00aa-\\uffff-]+)*$",
  },
  additionalProperties: {
    anyOf: [
      {
        type: "object",
        maxProperties: MAX_ENTRIES,
        propertyNames: { minLength: 1 },
        patternProperties: {
          "": { anyOf: [{ $ref: "#/definitions/target" }, { $ref: "#/definitions/entry" }] },
          // Only a name with one `*` can have a pattern for its target.
          "^(?![^*]*\\*[^*]*$)": {
            anyOf: [noStar, { type: "object", properties: { target: noStar } }],
          },
        },
      },
      {
        type: "array",
        maxItems: MAX_ENTRIES,
        uniqueItems: true,
        items: {
          type: "string",
          description: "name = target",
          pattern: `^(?:\\s*[^=\\s][^=]*=${NO_PATTERN}|[^=*]*\\*[^=*]*=${PATTERN})${TARGET}`,
        },
      },
    ],
  },
  definitions: { target, entry },
};
