import { writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import type { SitePlugin } from "./api.js";

export const drafts: SitePlugin = {
  include: (file) => (basename(file).startsWith("_") ? false : undefined),
};

export const layout = ({ lang = "en" } = {}): SitePlugin => ({
  transform(html) {
    const title = /<h1>(.*?)<\/h1>/.exec(html)?.[1]?.replaceAll(/<[^>]*>/g, "") ?? "Untitled";
    return `<!doctype html>\n<html lang="${lang}">\n<meta charset="utf-8">\n<title>${title}</title>\n${html}`;
  },
});

export const sitemap = ({ base = "/" } = {}): SitePlugin => ({
  finish: (pages, outDir) =>
    writeFile(
      join(outDir, "sitemap.txt"),
      pages.map(({ path }) => `${base}${encodeURI(path)}\n`),
    ),
});
