// How Node's build is cut into files. Most of a start is V8 compiling code, so a start should meet little
// that it does not run.
//
// - base.js has all that `longshore/import` needs.
// - core.js has the public classes, and the rest of a first load.
// - The late parts are compiled when they are first used. late-parts.cjs says how.
import { readFileSync } from "node:fs";

/** Each is a file of src/ without its ending, or a folder. */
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

/** The index must export nothing from these, and core.js may use them only inside functions. */
const LATE = {
  calls: [
    "invocation/",
    "loading/config",
    "managers/undelivered",
    "support/content",
    "support/equal",
  ],
  rare: [
    "contract/advice",
    "discovery/changes",
    "discovery/explain",
    "discovery/list/",
    "discovery/matcher",
    "discovery/misses",
    "discovery/packages/explain",
    "discovery/packages/patterns",
    "discovery/packages/progress",
    "discovery/policy",
    "injection/copies",
    "injection/inheritance",
    "injection/scope",
    "injection/services",
    "loading/conflicts",
    "loading/graph",
    "loading/load-each",
    "loading/test-snapshot",
    "loading/unmet-needs",
    "managers/status",
    "reload/blockers",
    "reload/change",
    "reload/interim",
    "reload/pair",
    "reload/pool",
    "reload/reload",
    "reload/replace",
    "reload/round",
  ],
};

function isIn(places, id) {
  const file = id.replaceAll("\\", "/").split("/src/").at(-1);
  return places.some((place) =>
    place.endsWith("/") ? file.startsWith(place) : file === `${place}.ts`,
  );
}

export const codeSplitting = {
  includeDependenciesRecursively: false,
  groups: [
    { name: "base", test: /import-plugin\.ts$/, includeDependenciesRecursively: true, priority: 2 },
    ...Object.entries(LATE).map(([name, places]) => ({
      name,
      test: (id) => isIn(places, id),
      priority: 1,
    })),
    { name: "core", test: (id) => !isIn(ON_TOP, id) },
  ],
};

/** Makes every use of a late part go through core.js, so that each part is loaded once and no sooner than needed. */
export const lateLinks = {
  name: "late-links",
  renderChunk(code, { name }) {
    const names = Object.keys(LATE);
    const core = name === "core" ? "exports" : 'require("./core.js")';
    const linked = code.replace(
      new RegExp(`^(?:const (\\w+) = )?require\\("\\./(${names.join("|")})\\.js"\\);$`, "gm"),
      (_, variable, part) =>
        variable
          ? `let ${variable} = ${core}.linkLate("${part}", (real) => (${variable} = real));`
          : "",
    );
    if (name !== "core") return linked;
    // A bundler can follow only a literal `require`.
    const requires = names.map((part) => `${part}: () => require("./${part}.js")`).join(", ");
    const loader = readFileSync(new URL("late-parts.cjs", import.meta.url), "utf8");
    const body = linked.replace(/^"use strict";\n/, "");
    return `"use strict";\nconst REQUIRE_LATE = { ${requires} };\n${loader}\n${body}\nexports.prepareLate();\n`;
  },
};

/** Takes the bundler's getters out of those files. Making them is slow, and so is each use. */
export const plainLinks = {
  name: "plain-links",
  renderChunk(code, { name }) {
    if (!["base", "core", ...Object.keys(LATE)].includes(name)) return null;
    // Nothing that they export is ever assigned again, and Node's modules need no copy.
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
