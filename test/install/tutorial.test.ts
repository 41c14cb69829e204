// Follows the tutorial as a reader would: each file and each command, in order, with the real tools.
import { copyFileSync, mkdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { packLongshore } from "../support/install.js";
import { blocksOf, expectStep, fileOf, shell, stepsOf } from "../support/manual.js";
import { tree, write } from "../support/tree.js";

test("the tutorial works word for word in an empty folder", async () => {
  const tarball = await packLongshore();
  const parent = tree();
  copyFileSync(tarball, `${parent}/${path.basename(tarball)}`);
  const dir = `${parent}/empty`;
  mkdirSync(dir);

  for (const block of blocksOf("docs/tutorial.md")) {
    if (block.language === "sh" || block.language === "console")
      for (const step of stepsOf(block)) expectStep(step, await shell(step.line, dir));
    else write(dir, fileOf(block));
  }

  // No later step has undone an earlier install.
  const manifest = JSON.parse(readFileSync(`${dir}/package.json`, "utf8"));
  expect(Object.keys(manifest.dependencies)).toEqual(["field", "longshore"]);
  expect(Object.keys(manifest.devDependencies)).toEqual(["@types/node", "typescript"]);
});
