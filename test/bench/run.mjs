// Measures each row beside its peer. Usage: npm run bench [-- <text that a row's name contains>]
import { execFileSync } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import os from "node:os";
import { largeApp, pluginApp } from "./fixtures.mjs";

const scratch = realpathSync(mkdtempSync(`${os.tmpdir()}/longshore-bench-`));
process.on("exit", () => rmSync(scratch, { recursive: true }));
const apps = new Map();
function appOf(make, size) {
  const dir = `${scratch}/${make.name}-${size}`;
  if (!apps.has(dir)) apps.set(dir, make(dir, size));
  return dir;
}

// With extra certificates to read, every process starts so slowly that the ratios would flatter us.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, NODE_OPTIONS: undefined };
const node = (...args) =>
  execFileSync(process.execPath, args, { cwd: import.meta.dirname, encoding: "utf8", env });

const wholeProcess = (file) => () => {
  const script = `${appOf(largeApp, 1_300)}/${file}`;
  const started = performance.now();
  node(script);
  return { ms: performance.now() - started };
};
const cold = (side, make, size) => () =>
  JSON.parse(node("--expose-gc", "loading.mjs", side, appOf(make, size), `${size}`));
const warm = (side) => () => JSON.parse(node("calls.mjs", side));
const inChild = (side) => () => JSON.parse(node("isolate.mjs", side));

/** Name, our side, the peer, processes for each, limit, and units. A limit is the ratio that is reached, plus room for noise. */
const ROWS = [
  [
    "start to importPlugin, of postcss-nested / direct",
    wholeProcess("real.js"),
    wholeProcess("real-peer.js"),
    41,
    1.2,
    "ms",
  ],
  [
    "start to importPlugin / direct import",
    wholeProcess("by-name.js"),
    wholeProcess("peer.js"),
    101,
    1.5,
    "ms",
  ],
  [
    "start to importPlugin / to load-plugin",
    wholeProcess("by-name.js"),
    wholeProcess("load-plugin.js"),
    21,
    undefined,
    "ms",
  ],
  [
    "start to a driver / direct import",
    wholeProcess("ours.js"),
    wholeProcess("peer.js"),
    101,
    2.25,
    "ms",
  ],
  [
    "start to a subclass / direct import of it",
    wholeProcess("subclass.js"),
    wholeProcess("subclass-peer.js"),
    41,
    undefined,
    "ms",
  ],
  [
    "start to a driver with apiVersion / direct import",
    wholeProcess("ranged.js"),
    wholeProcess("peer.js"),
    101,
    2.25,
    "ms",
  ],
  [
    "scan 1,300 / read and parse",
    cold("scan", largeApp, 1_300),
    cold("parse", largeApp, 1_300),
    21,
    1,
    "ms",
  ],
  [
    "find and load 200 / Promise.all",
    cold("load", pluginApp, 200),
    cold("import", pluginApp, 200),
    21,
    1.6,
    "ms",
  ],
  [
    "load 200 found before / Promise.all",
    cold("loadFound", pluginApp, 200),
    cold("import", pluginApp, 200),
    21,
    undefined,
    "ms",
  ],
  ["bind / tapable SyncHook", warm("bind"), warm("SyncHook"), 15, 1.05, "ns"],
  ["mapMethod / EventEmitter", warm("mapMethod"), warm("EventEmitter"), 15, 0.2, "ns"],
  [
    "mapMethodAsync / tapable AsyncSeriesHook",
    warm("mapMethodAsync"),
    warm("AsyncSeriesHook"),
    15,
    1.25,
    "ns",
  ],
  ["mapMethodAsync / hookable", warm("mapMethodAsync"), warm("hookable"), 3, undefined, "ns"],
  ["hook first / tapable SyncBailHook", warm("first"), warm("SyncBailHook"), 15, 1.1, "ns"],
  [
    "hook waterfall / tapable SyncWaterfallHook",
    warm("waterfall"),
    warm("SyncWaterfallHook"),
    15,
    1.1,
    "ns",
  ],
  ...["first", "waterfall", "firstAsync", "waterfallAsync"].map((name) => [
    `hooks() ${name} / tapable's`,
    warm(`hooks.${name}`),
    warm(`tapable.${name}`),
    9,
    1.1,
    "ns",
  ]),
  ...["call", "callAsync", "callParallel"].flatMap((name) => [
    [
      `hooks() ${name} / tapable's, filling a list`,
      warm(`hooks.${name}`),
      warm(`filling.${name}`),
      9,
      1.15,
      "ns",
    ],
    [
      `hooks() ${name} / tapable's, with no results`,
      warm(`hooks.${name}`),
      warm(`tapable.${name}`),
      3,
      undefined,
      "ns",
    ],
  ]),
  ["isolated call / tinypool", inChild("isolate"), inChild("tinypool"), 9, 0.85, "µs"],
  ["isolated start / tinypool", inChild("isolate"), inChild("tinypool"), 5, undefined, "ms", "kB"],
  ["isolated call / bare messages", inChild("isolate"), inChild("messages"), 3, undefined, "µs"],
  [
    "dispatch to 3 names / an emit for each",
    warm("dispatch10"),
    warm("emitByName"),
    15,
    0.55,
    "ns",
  ],
  ["dispatch to 3 of 1,000 / of 10", warm("dispatch1000"), warm("dispatch10"), 15, 1.5, "ns"],
  [
    "scale: scan 13,000 / 1,300",
    cold("scan", largeApp, 13_000),
    cold("scan", largeApp, 1_300),
    7,
    11,
    "ms",
    "kB",
  ],
  [
    "scale: load 2,000 / 200",
    cold("load", pluginApp, 2_000),
    cold("load", pluginApp, 200),
    7,
    11,
    "ms",
    "kB",
  ],
];

const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
const print = (name, ...cells) =>
  console.log(
    name.padEnd(50) +
      cells
        .map((cell) => cell.padStart(12))
        .join("")
        .trimEnd(),
  );

console.log(
  `Node ${process.version}, ${os.availableParallelism()} cores of ${os.cpus()[0]?.model}\n`,
);
print("ours / peer", "ours", "peer", "ratio", "limit");
for (const [name, ours, peer, count, limit, ...units] of ROWS) {
  if (!name.includes(process.argv[2] ?? "")) continue;
  // The sides take turns, so that a busy moment falls on both. The first pair warms the file cache.
  const pairs = Array.from({ length: count + 1 }, () => [ours(), peer()]).slice(1);
  for (const unit of units) {
    const [a, b] = [0, 1].map((side) => median(pairs.map((pair) => pair[side][unit])));
    // A shared machine changes speed for seconds at a time, so each pair is compared within itself.
    const ratio = median(pairs.map(([first, second]) => first[unit] / second[unit]));
    const isOver = ratio > limit;
    print(
      name,
      `${a.toFixed(1)} ${String(unit)}`,
      `${b.toFixed(1)} ${String(unit)}`,
      ratio.toFixed(2),
      String(limit ?? "-"),
      isOver ? "TOO SLOW" : "",
    );
    if (isOver) process.exitCode = 1;
  }
}
