import { SHAPE_PACKAGES } from "./shapes.js";
import { NS } from "./tree.js";

const offer = (targets, contents, more = {}) => ({
  type: "commonjs",
  entryPoints: { [NS]: targets },
  contents,
  ...more,
});

/** Packages whose every plugin has a true `ok`. `import()` cannot give a module that exports `then`. */
export function registryPackages(leaveOut: RegExp = /^$/) {
  const shapes = Object.entries(SHAPE_PACKAGES).filter(([, { entryPoints }]) =>
    Object.keys(entryPoints[NS]).every(
      (name) => !/module with.* then/.test(name) && !leaveOut.test(name),
    ),
  );
  return {
    ...Object.fromEntries(shapes),
    more: offer(
      {
        "JSON key": "./a.json:default",
        "own default": "./b.js:default",
        "transpiled :default": "./c.js:default",
        static: "./d.js:inner",
      },
      {
        "a.json": { default: { ok: true } },
        "b.js": "module.exports = { default: { ok: true } };",
        "c.js": "exports.__esModule = true; exports.default = { ok: true };",
        "d.js": "module.exports = class { static get inner() { return { ok: true }; } };",
      },
    ),
  };
}

export const namesIn = (packages) =>
  Object.keys(packages)
    .toSorted()
    .flatMap((name) => Object.keys(packages[name].entryPoints[NS]));

/** Prints the plugins of `plugins` that are right. */
export const PRINT_REGISTRY = `ExtensionManager.load({ namespace: "${NS}", sources: [plugins] }).then(({ extensions }) =>
  console.log(JSON.stringify(extensions.filter(({ plugin }) => plugin.ok).map(({ name }) => name))));`;
