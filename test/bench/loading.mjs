// One cold measurement. Usage: node --expose-gc loading.mjs <side> <app> <size>
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { entryPoints, ExtensionManager } from "longshore";

const [side, root] = process.argv.slice(2);
const size = Number(process.argv[4]);
const names = Array.from({ length: size }, (_, index) => `plugin-${index}`);
const importAll = side === "import" && (await import(`${root}/import-all.js`)).default;

function parseAll(folder) {
  return readdirSync(folder).flatMap((name) =>
    name.startsWith("@")
      ? parseAll(`${folder}/${name}`)
      : Object.keys(
          JSON.parse(readFileSync(`${folder}/${name}/package.json`, "utf8")).entryPoints?.[
            "bench.storage"
          ] ?? {},
        ),
  );
}

const found = (list) => assert.equal(list.length, size / 50);
const loaded = (classes) =>
  assert.equal(
    classes.reduce((sum, Plugin) => sum + new Plugin().run(), 0),
    (size * (size - 1)) / 2,
  );

const managed = (manager) => loaded(manager.map(({ plugin }) => plugin));

// Managers share one scan, so this takes discovery out of the measurement.
if (side === "loadFound") entryPoints({ root });

const [work, verify] = {
  scan: [() => entryPoints({ root, scan: "installed" }), found],
  parse: [() => parseAll(`${root}/node_modules`), found],
  load: [() => ExtensionManager.load({ root, namespace: "bench.plugins" }), managed],
  loadFound: [() => ExtensionManager.load({ root, namespace: "bench.plugins" }), managed],
  import: [() => importAll(names), (modules) => loaded(modules.map((module) => module.default))],
}[side];

const heap = () => (gc(), process.memoryUsage().heapUsed);
const before = heap();
const started = performance.now();
const result = await work();
const ms = performance.now() - started;
const kB = (heap() - before) / 1024;
verify(result);
console.log(JSON.stringify({ ms, kB }));
