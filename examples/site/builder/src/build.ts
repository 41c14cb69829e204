// Usage: node build.js <site folder> [output folder]
import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join, resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { ExtensionManager, ListSource, type PluginList } from "longshore";
import markdownIt, { type MarkdownIt } from "markdown-it";
import { SitePlugin, type Page } from "./api.js";

const [site = ".", outDir = join(site, "dist")] = process.argv.slice(2);
const configFile = pathToFileURL(resolve(site, "site.config.js"));
const { plugins } = (await import(configFile.href)) as { plugins: PluginList };
const root = [configFile.href, import.meta.url];

// Every markdown-it-* package that the site or the builder depends on.
const markdown = markdownIt();
const syntax = await ExtensionManager.load<(md: MarkdownIt) => void>({
  namespace: "site.markdown",
  root,
});
for (const { plugin } of syntax) markdown.use(plugin);

// The plugins that the configuration lists, in its order.
await using listed = await ExtensionManager.load({
  contract: SitePlugin,
  sources: [new ListSource({ namespace: "site.plugins", plugins, root })],
  invokeOnLoad: true,
  propagateMapErrors: true,
});
if (syntax.problems.length + listed.problems.length > 0) process.exit(1); // Each has been logged.
const hooks = listed.hooks({
  include: "first",
  transform: "waterfallAsync",
  finish: "callParallel",
});

const pages: Page[] = [];
for (const file of (await readdir(join(site, "pages"), { recursive: true })).toSorted()) {
  if (!file.endsWith(".md") || hooks.include(file) === false) continue;
  const path = file.replaceAll(sep, "/").replace(/\.md$/, ".html");
  const text = new TextDecoder().decode(await readFile(join(site, "pages", file)));
  const html = await hooks.transform(markdown.render(text), path);
  await mkdir(dirname(join(outDir, path)), { recursive: true });
  await writeFile(join(outDir, path), html);
  pages.push({ path, html });
}
if (pages.length === 0) throw new Error(`There is no .md file to build in ${join(site, "pages")}.`);
await hooks.finish(pages, outDir);
console.log(`Pages written to ${outDir}: ${pages.length}`);
