import { fs, process } from "../runtime/node.js";

/** Node splits NODE_OPTIONS at spaces outside double quotes. Inside them, a backslash escapes. */
export const OPTION_WORD = /(?:"(?:\\.|[^"\\])*"|[^ "])+/g;

let configured: string[] | undefined;

/** The values that a flag of Node's was given: in its configuration file, in NODE_OPTIONS and on the command line. */
export function flagValues(...names: string[]): string[] {
  const flags = givenFlags();
  return valuesIn([...(configured ??= configuredFlags(flags)), ...flags], names);
}

export function hasFlag(name: string): boolean {
  return flagValues(name).length > 0;
}

function valuesIn(flags: readonly string[], names: readonly string[]): string[] {
  return flags.flatMap((flag, index) => {
    const [name] = flag.split("=", 1) as [string];
    if (!names.includes(name.replaceAll("_", "-"))) return [];
    return name === flag ? (flags[index + 1] ?? "") : flag.slice(name.length + 1);
  });
}

/** Node does not show the options that it has taken from a configuration file, so the file is read again. */
function configuredFlags(flags: readonly string[]): string[] {
  const isDefault = flags.includes("--experimental-default-config-file");
  const file =
    valuesIn(flags, ["--experimental-config-file", "--config-file"]).at(-1) ??
    (isDefault && "node.config.json");
  if (!file) return [];
  try {
    const { nodeOptions = {} } = JSON.parse(fs.readFileSync(file, "utf8")) as {
      nodeOptions?: Record<string, string | number | boolean | string[]>;
    };
    return Object.entries(nodeOptions).flatMap(([name, value]) =>
      value === false ? `--no-${name}` : [value].flat().map((item) => `--${name}=${item}`),
    );
  } catch {
    return []; // The host has changed its directory, or may not read the file.
  }
}

function givenFlags(): string[] {
  const words = process.env.NODE_OPTIONS?.match(OPTION_WORD) ?? [];
  const unquote = (word: string): string =>
    word.replace(/"((?:\\.|[^"\\])*)"/g, (_, inside: string) => inside.replace(/\\(.)/g, "$1"));
  return [...words.map(unquote), ...process.execArgv];
}
