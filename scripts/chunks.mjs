// How Node's build is cut into files. base.js has all that `longshore/import` needs, and core.js has the rest
// of the index. No part of either is required late: a late `require` fails if a test has mocked `fs` or
// reset its modules, or if a deploy has removed the files.

const ON_TOP = [
  "di/",
  "scheduler/",
  "isolate/",
  "testing/",
  "cli/",
  "index",
  "import/index",
  "lazy/cron",
  "lazy/bullmq",
];

function isOnTop(id) {
  const file = id.replaceAll("\\", "/").split("/src/").at(-1);
  return ON_TOP.some((place) =>
    place.endsWith("/") ? file.startsWith(place) : file === `${place}.ts`,
  );
}

export const codeSplitting = {
  includeDependenciesRecursively: false,
  groups: [
    { name: "base", test: /import-plugin\.ts$/, includeDependenciesRecursively: true, priority: 1 },
    { name: "core", test: (id) => !isOnTop(id) },
  ],
};

/** Takes the bundler's getters out of the core. Making them is slow, and so is each use. */
export const plainLinks = {
  name: "plain-links",
  renderChunk(code, { name }) {
    if (name !== "base" && name !== "core") return null;
    // Nothing that the core exports is ever assigned again, and Node's modules need no copy.
    code = code
      .replace(
        /Object\.defineProperty\(exports, "([\w$]+)", \{[^}]*?return ([\w$]+);\s*\}\s*\}\);/g,
        "exports.$1 = $2;",
      )
      .replace(/^(node_\w+) = \w+\.__toESM\(\1, 1\);$/gm, "$1 = { default: $1 };")
      .replace(
        /^(?:const require_rolldown_runtime = )?require\("\.\/rolldown-runtime\.js"\);\n/m,
        "",
      );
    if (/rolldown_runtime|defineProperty\(exports/.test(code))
      throw new Error(`The bundler has written ${name}.js in a way that chunks.mjs does not know.`);
    // V8 would store the whole file at two bytes a character.
    if (/[^\0-\x7f]/.test(code)) throw new Error(`${name}.js has a character that is not ASCII.`);
    return code;
  },
};
