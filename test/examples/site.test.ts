import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { node } from "../support/process.js";
import { pkg, REPO, tree } from "../support/tree.js";

const BUILDER = `${REPO}/examples/site/builder`;

async function build(site) {
  const out = tree();
  const result = await node([`${BUILDER}/dist/build.js`, site, out]);
  const files = readdirSync(out, { recursive: true, encoding: "utf8" }).filter((file) =>
    file.includes("."),
  );
  return {
    ...result,
    files: Object.fromEntries(files.map((file) => [file, readFileSync(`${out}/${file}`, "utf8")])),
  };
}

test("the blog is built, with its listed plugins and the builder's markdown-it plugins", async () => {
  const { code, stderr, files } = await build(`${REPO}/examples/site/blog`);
  expect([code, stderr]).toEqual([0, ""]);
  expect(files).toEqual({
    "index.html": expect.stringContaining("<p>Welcome aboard ⚓</p>"),
    "posts/tides.html": `<!doctype html>
<html lang="en-GB">
<meta charset="utf-8">
<title>Tides</title>
<h1>Tides</h1>
<p>The H<sub>2</sub>O comes in twice a day.</p>
<footer>Harbour notes</footer>
`,
    "sitemap.txt": "https://example.com/index.html\nhttps://example.com/posts/tides.html\n",
  });
});

test("a markdown-it plugin that the site installs is used", async () => {
  const rule = "export default (md) => { md.renderer.rules.hr = () => '<hr class=wave>'; };";
  const { files } = await build(
    tree({
      ...pkg(".", { name: "site", dependencies: { "markdown-it-wave": "*" } }),
      ...pkg("node_modules/markdown-it-wave", { contents: { "index.js": rule } }),
      "site.config.js": "export const plugins = [];",
      "pages/a.md": "\uFEFF---",
    }),
  );
  expect(files).toEqual({ "a.html": "<hr class=wave>" });
});

test("a listed plugin that is not there stops the build", async () => {
  const { code, stderr, files } = await build(
    tree({
      ...pkg(".", { name: "site" }),
      "site.config.js": 'export const plugins = ["layuot"];',
      "pages/a.md": "a",
    }),
  );
  expect([code, files]).toEqual([1, {}]);
  expect(stderr).toContain('Did you mean "layout"?');
});
