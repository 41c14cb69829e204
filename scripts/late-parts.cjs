// The build puts this at the top of core.js, with `REQUIRE_LATE`. It loads the parts that a start does not run.
//
// To compile a part takes far longer than to read it. So each part is read at the start, and compiled
// when it is first used. A late `require` would not do: by then a test may have mocked `fs` or reset
// its modules, and a deploy may have removed or replaced the files.
/* global REQUIRE_LATE */

const lateBytes = new Map();
const lateParts = new Map();

/** Stands for a part's exports until one is read. `replace` then gets the real ones. */
exports.linkLate = (name, replace) =>
  new Proxy({}, { get: (_, key) => replace(lateParts.get(name) ?? loadLate(name))[key] });

function loadLate(name) {
  if (!lateBytes.has(name)) return lateParts.set(name, REQUIRE_LATE[name]()).get(name);
  const own = { "./core.js": exports, "./base.js": lateParts.get("base") };
  const run = require("node:vm").compileFunction(
    lateBytes.get(name).toString(),
    ["exports", "require"],
    {
      filename: fileOfLate(name),
    },
  );
  const part = {};
  run(part, (id) => own[id] ?? module.require(id));
  lateBytes.delete(name);
  return lateParts.set(name, part).get(name);
}

function fileOfLate(name) {
  return module.filename.replace(/core\.js$/, `${name}.js`);
}

/** It runs at the end of core.js. In a bundle, or in a sandbox such as Jest's, it requires the parts at once. */
exports.prepareLate = () => {
  const { readFileSync } = require("node:fs");
  const isPlainModule = /[\\/]core\.js$/.test(module.filename) && readFileSync instanceof Function;
  lateParts.set("base", require("./base.js"));
  for (const name of Object.keys(REQUIRE_LATE)) {
    if (isPlainModule) lateBytes.set(name, readFileSync(fileOfLate(name)));
    else loadLate(name);
  }
};
