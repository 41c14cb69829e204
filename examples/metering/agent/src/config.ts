import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { isHttpUrl, type Config } from "metering-core";
import { AgentError } from "./errors.js";

const isText = (value: unknown): boolean => typeof value === "string" && value !== "";
const isNames = (value: unknown): boolean => Array.isArray(value) && value.every(isText);
const isMapOf = (value: unknown, test: (item: unknown, key: string) => boolean): boolean =>
  typeof value === "object" &&
  value !== null &&
  !Array.isArray(value) &&
  Object.entries(value).every(([key, item]) => test(item, key));

const RULES: Record<keyof Config, [wanted: string, test: (value: unknown) => boolean]> = {
  storage: ["the name of a driver", isText],
  dataDir: ["a path", isText],
  databaseUrl: ["a URL", isText],
  buffer: ["a number of samples", (value) => Number.isInteger(value) && (value as number) > 0],
  every: ['a duration such as "30s"', (value) => isText(value) || typeof value === "number"],
  disable: ["a list of pollsters", isNames],
  isolate: ["a list of pollsters", isNames],
  handlers: [
    'lists of names under "sample" and "threshold"',
    (value) =>
      isMapOf(value, (names, type) => ["sample", "threshold"].includes(type) && isNames(names)),
  ],
  thresholds: ["a number for each meter", (value) => isMapOf(value, Number.isFinite)],
  endpoints: [
    "a list of http or https URLs",
    (value) => isNames(value) && (value as string[]).every(isHttpUrl),
  ],
  plugins: [
    'sections by kind ("pollsters", "handlers" or "storage") and name, as in { "pollsters": { "disk": { "path": "/" } } }',
    (value) =>
      isMapOf(
        value,
        (sections, kind) =>
          ["pollsters", "handlers", "storage"].includes(kind) && isMapOf(sections, () => true),
      ),
  ],
};

/** Reads the file. A relative `dataDir` is taken from the file's folder. */
export function readConfig(file: string): Config {
  const given = parse(file);
  if (!isMapOf(given, () => true)) throw new AgentError(`${file} must hold a JSON object.`);
  for (const [key, value] of Object.entries(given)) {
    if (!Object.hasOwn(RULES, key)) {
      throw new AgentError(
        `${file} has the unknown setting ${JSON.stringify(key)}. Use ${Object.keys(RULES).join(", ")}.`,
      );
    }
    const [wanted, test] = RULES[key as keyof Config];
    if (test(value)) continue;
    const mayBeSecret = ["plugins", "endpoints", "databaseUrl"].includes(key);
    const shown = mayBeSecret ? "" : `, but it is ${JSON.stringify(value)}`;
    throw new AgentError(`In ${file}, "${key}" must be ${wanted}${shown}.`);
  }
  return {
    storage: "sqlite",
    every: "30s",
    disable: [],
    thresholds: {},
    endpoints: [],
    ...given,
    dataDir: resolve(dirname(file), given.dataDir ?? ".data"),
    handlers: { sample: [], threshold: [], ...given.handlers },
  };
}

function parse(file: string): Partial<Config> {
  let text: string;
  try {
    const bytes = readFileSync(file);
    // Windows tools save UTF-16, with a mark. The decoder drops any mark.
    const encoding =
      bytes[0] === 0xff || bytes[1] === 0
        ? "utf-16le"
        : bytes[0] === 0xfe || bytes[0] === 0
          ? "utf-16be"
          : "utf-8";
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (error) {
    throw new AgentError(
      `${file} cannot be read: ${(error as Error).message}. It must be a file of UTF-8 text.`,
    );
  }
  try {
    return JSON.parse(text) as Partial<Config>;
  } catch (error) {
    const reason = (error as Error).message
      .replace(/, (?:\.\.\.)?"[^]*/, "") // The text that it quotes may hold a password.
      .replace(
        /at position (\d+).*/,
        (_, at: string) => `on line ${text.slice(0, Number(at)).split("\n").length}`,
      );
    throw new AgentError(`${file} is not valid JSON: ${reason}`);
  }
}
