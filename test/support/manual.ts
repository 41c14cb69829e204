import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import ts from "typescript";
import { expect } from "vitest";
import { compileErrors } from "./compile.js";
import { node } from "./process.js";
import { link, REPO, tree, write } from "./tree.js";

export const PAGES = [
  "README.md",
  "examples/README.md",
  ...readdirSync(`${REPO}/docs`).map((file) => `docs/${file}`),
];

export const textOf = (page: string) => readFileSync(path.join(REPO, page), "utf8");

export function blocksOf(page: string) {
  return [...textOf(page).matchAll(/^```(\w*)\n([^]*?)^```$/gm)].map(([, language, text]) => ({
    language: language!,
    text: text!,
  }));
}

/** Writes a page's samples into a new project, and compiles them. */
export function projectOf(page: string) {
  const files: Record<string, unknown> = {
    "package.json": { name: "app", type: "module" },
    "node_modules/longshore": link(REPO),
  };
  for (const { language, text } of blocksOf(page)) {
    if (language === "sh" || language === "console") continue;
    const name = /^\/\/ ([\w./-]+\.\w+)/.exec(text)?.[1];
    if (!name) throw new Error(`A sample in ${page} does not start with its file's name:\n${text}`);
    files[name] = language === "jsonc" ? ts.parseConfigFileTextToJson(name, text).config : text;
  }
  // A package from the registry is one of the repository's own, and must be there to compile against.
  for (const name of textOf(page)
    .match(/(?<=^\$ npm install )[^.].*/gm)
    ?.join(" ")
    .split(" ") ?? [])
    files[`node_modules/${name}`] = link(`${REPO}/node_modules/${name}`);
  const dir = tree(files);
  const sources = Object.keys(files).filter((name) => name.endsWith(".ts"));
  expect(
    compileErrors(
      sources.map((name) => `${dir}/${name}`),
      { lib: undefined },
    ),
  ).toEqual([]);
  return dir;
}

/** Runs the commands of a page's `console` blocks, and expects the output that they show. */
export async function expectOutputs(page: string, env = {}) {
  const dir = projectOf(page);
  const transcript = blocksOf(page)
    .flatMap(({ language, text }) => (language === "console" ? text : []))
    .join("");
  for (const step of transcript.split(/^\$ /m).slice(1)) {
    const [line, ...output] = step.split("\n");
    // The samples have been compiled, and an install of a folder is a link and a dependency.
    const [command, first, ...rest] = line!.replace(/^npx tsc && /, "").split(" ");
    if (`${command} ${first}` === "npm install") {
      const manifest = JSON.parse(readFileSync(`${dir}/package.json`, "utf8"));
      for (const spec of rest) {
        const name = path.basename(spec);
        manifest.dependencies = { ...manifest.dependencies, [name]: "*" };
        if (name !== spec) write(dir, { [`node_modules/${name}`]: link(`../${name}`) });
      }
      write(dir, { "package.json": manifest });
      continue;
    }
    expect(line).toMatch(/^(npx tsc && )?node |^npx longshore /);
    const { code, stdout, stderr } = await node(
      [command === "npx" ? `${REPO}/dist/cjs/bin.js` : first!, ...rest],
      { cwd: dir, env },
    );
    expect({ stdout, stderr }, line).toEqual({ stdout: output.join("\n"), stderr: "" });
    expect(code, line).toBe(stdout.startsWith("error") ? 1 : 0);
  }
}
