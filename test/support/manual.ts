import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect } from "vitest";
import { compileErrors } from "./compile.js";
import { node, run } from "./process.js";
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

type Block = ReturnType<typeof blocksOf>[number];

/** The file that a sample stands for. A JSON file leaves out the comment that names it. */
export function fileOf({ language, text }: Block) {
  const name = /^\/\/ ([\w./-]+\.\w+)/.exec(text)?.[1];
  if (!name) throw new Error(`A sample does not start with its file's name:\n${text}`);
  return { [name]: language === "jsonc" ? text.slice(text.indexOf("\n") + 1) : text };
}

/** A sample that replaces a file, and so is written only when the page reaches it. */
const isEdit = ({ text }: Block) => /^\/\/ \S+, edited\n/.test(text);

/** The commands of an `sh` or `console` block, each with the output that the page shows. */
export function stepsOf({ language, text }: Block) {
  const steps = language === "sh" ? text.trim().split("\n") : text.split(/^\$ /m).slice(1);
  return steps.map((step) => {
    const [line, ...output] = step.split("\n");
    return { line: line!, output: output.join("\n") };
  });
}

export const shell = (line: string, cwd: string) =>
  run("sh", ["-c", line], {
    cwd,
    env: {
      npm_config_audit: "false",
      npm_config_fund: "false",
      npm_config_update_notifier: "false",
    },
  });

/** Expects what the page shows. It leaves out what npm prints, so npm only has to succeed. */
export function expectStep(
  { line, output }: ReturnType<typeof stepsOf>[number],
  { code, stdout, stderr }: Awaited<ReturnType<typeof run>>,
) {
  if (!line.startsWith("npm "))
    expect({ stdout, stderr }, line).toEqual({ stdout: output, stderr: "" });
  expect(code, `${line}\n${stderr}`).toBe(output.startsWith("error") ? 1 : 0);
}

/** What the tutorial's first commands make. The install tests run those for real. */
const TUTORIAL_MANIFEST = { name: "report", version: "1.0.0", type: "module" };

/** Writes a page's samples into a new project, and compiles them. */
export function projectOf(page: string) {
  const files: Record<string, unknown> = {
    "package.json":
      page === "docs/tutorial.md" ? TUTORIAL_MANIFEST : { name: "app", type: "module" },
    "node_modules/longshore": link(REPO),
  };
  for (const block of blocksOf(page))
    if (!["sh", "console", "text"].includes(block.language) && !isEdit(block))
      Object.assign(files, fileOf(block));
  // A package from the registry is one of the repository's own, and must be there to compile against.
  for (const name of textOf(page)
    .match(/(?<=^\$ npm install )[^.-].*/gm)
    ?.join(" ")
    .split(" ") ?? [])
    files[`node_modules/${name}`] = link(`${REPO}/node_modules/${name}`);
  const dir = tree(files);
  const sources = Object.keys(files).filter((name) => name.endsWith(".ts"));
  const paths = sources.map((name) => `${dir}/${name}`);
  if (paths.length > 0) expect(compileErrors(paths, { lib: undefined })).toEqual([]);
  return dir;
}

/** Runs the commands of a page's `console` blocks, and expects the output that they show. */
export async function expectOutputs(page: string, env = {}) {
  const dir = projectOf(page);
  function* steps() {
    for (const block of blocksOf(page)) {
      if (isEdit(block)) write(dir, fileOf(block));
      if (block.language === "console") yield* stepsOf(block);
    }
  }
  for (const step of steps()) {
    const [, variable, value, line = ""] = /^(?:(\w+)=(\S+) )?(.*)/.exec(step.line)!;
    if (/^npm (?:pkg set|install --prefix) /.test(line)) {
      expectStep(step, await shell(line, dir));
      continue;
    }
    // The samples have been compiled, and an install of a folder is a link and a dependency.
    const [command, first, ...rest] = line.replace(/^npx tsc && /, "").split(" ");
    if (`${command} ${first}` === "npm install") {
      const manifest = JSON.parse(readFileSync(`${dir}/package.json`, "utf8"));
      for (const spec of rest) {
        const name = spec.startsWith(".") ? path.basename(spec) : spec;
        manifest.dependencies = { ...manifest.dependencies, [name]: "*" };
        if (name !== spec) write(dir, { [`node_modules/${name}`]: link(`../${name}`) });
      }
      write(dir, { "package.json": manifest });
      continue;
    }
    expect(line).toMatch(/^(npx tsc && )?node |^npx longshore /);
    const file = command === "npx" ? `${REPO}/dist/cjs/bin.js` : first!;
    expectStep(
      step,
      await node([file, ...rest], {
        cwd: dir,
        env: { ...env, ...(variable && { [variable]: value }) },
      }),
    );
  }
}
