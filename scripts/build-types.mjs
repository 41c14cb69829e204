// Writes the declarations of the public API, and no others. A private one could name a type that
// the user's compiler or @types/node does not have.
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { createRequire } from "node:module";
import { rollup } from "rollup";
import { dts } from "rollup-plugin-dts";

const ALL = "dist/declarations";

function onwarn(warning, warn) {
  // The private declarations that are left out had uses for Node's types.
  if (warning.code !== "UNUSED_EXTERNAL_IMPORT") warn(warning);
}

export async function buildTypes(entries, dir) {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  const flags = ["--noEmit", "false", "--emitDeclarationOnly", "--outDir", ALL];
  execFileSync(process.execPath, [tsc, ...flags], { stdio: "inherit" });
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
