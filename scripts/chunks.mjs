// How Node's build is cut into files. Reading and compiling code is most of a host's start-up, so what a
// plain load does not run is in files of its own, which are required when they are first used.

/** For each such file, the modules and folders of src/ that it holds. No module that the index exports from can be here. */
const ON_DEMAND = {
  calls: ["invocation/"],
  config: ["loading/config-schema", "support/content", "support/equal", "support/secrets"],
  explain: [
    "discovery/explain",
    "discovery/packages/explain",
    "manifest/json-text",
    "manifest/json-walk",
  ],
  lists: ["discovery/list/", "discovery/packages/patterns", "modules/exports"],
  order: ["loading/order-graph", "loading/unmet-needs"],
  policy: ["discovery/matcher"],
  reload: [
    "discovery/changes",
    "discovery/packages/progress",
    "loading/previous",
    "loading/reload",
    "loading/restart",
  ],
  services: ["injection/copies", "injection/inheritance", "injection/scope", "injection/services"],
};

const ON_TOP = [
  "di/",
  "scheduler/",
  "isolate/",
  "testing/",
  "cli/",
  "index",
  "support/duration",
  "lazy/cron",
  "lazy/bullmq",
];

function isIn(id, places) {
  const file = id.replaceAll("\\", "/").split("/src/").at(-1);
  return places.some((place) =>
    place.endsWith("/") ? file.startsWith(place) : file === `${place}.ts`,
  );
}

export const codeSplitting = {
  includeDependenciesRecursively: false,
  groups: [
    ...Object.entries(ON_DEMAND).map(([name, places]) => ({
      name,
      test: (id) => isIn(id, places),
    })),
    { name: "core", test: (id) => !isIn(id, ON_TOP) },
  ],
};

/** Rewrites the bundler's links between files, which load at once and go through getters. */
export const requireOnDemand = {
  name: "require-on-demand",
  renderChunk(code, { name }) {
    for (const other of Object.keys(ON_DEMAND)) {
      const load = `require("./${other}.js")`;
      code = code
        .replace(`const require_${other} = ${load};`, `let require_${other};`)
        .replace(`\n${load};`, "")
        .replaceAll(new RegExp(`\\brequire_${other}\\.`, "g"), `(require_${other} ??= ${load}).`);
    }
    if (name !== "core" && !(name in ON_DEMAND)) return code;
    // Nothing that these files export is ever assigned again, and Node's modules need no copy.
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
