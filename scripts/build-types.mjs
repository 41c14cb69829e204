// Writes the declarations of the public API, and no others. A private one could name a type that
// the user's compiler or @types/node does not have.
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { rollup } from "rollup";
import { dts } from "rollup-plugin-dts";

const ALL = "dist/declarations";

function onwarn(warning, warn) {
  // The private declarations that are left out had uses for Node's types.
  if (warning.code !== "UNUSED_EXTERNAL_IMPORT") warn(warning);
}

/** A subclass of a manager can reach `set`, but its type would bring in most of the private ones. */
function hidePluginSet() {
  const file = `${ALL}/managers/manager.d.ts`;
  const text = readFileSync(file, "utf8");
  const hidden = text.replace("readonly set: PluginSet;", "readonly set: unknown;");
  if (hidden === text) throw new Error(`${file} no longer declares \`set\` as this expects.`);
  writeFileSync(file, hidden);
}

export async function buildTypes(entries, dir) {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  const flags = ["--noEmit", "false", "--emitDeclarationOnly", "--outDir", ALL];
  execFileSync(process.execPath, [tsc, ...flags], { stdio: "inherit" });
  hidePluginSet();
  const input = Object.fromEntries(
    Object.entries(entries).map(([name, file]) => [name, `${ALL}/${file}.d.ts`]),
  );
  const bundle = await rollup({
    input,
    external: ["tsyringe", /^node:/],
    plugins: [dts()],
    onwarn,
  });
  await bundle.write({
    dir,
    minifyInternalExports: false,
    // `longshore/di` brings the types of `Reflect.defineMetadata`, and the rest need `Symbol.dispose`.
    banner: ({ name }) =>
      name === "di" ? 'import "reflect-metadata";' : '/// <reference lib="esnext.disposable" />',
  });
  rmSync(ALL, { recursive: true });
}
