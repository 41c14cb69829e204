import { contract } from "longshore";

export interface Page {
  /** The HTML file, from the output folder. */
  readonly path: string;
  readonly html: string;
}

/** A plugin has any of these hooks. */
@contract({ namespace: "site.plugins", methods: [], optional: ["include", "transform", "finish"] })
export abstract class SitePlugin {
  /** Whether to build a Markdown file. The first plugin that answers decides. */
  include?(file: string): boolean | undefined;
  transform?(html: string, path: string): string | Promise<string>;
  finish?(pages: readonly Page[], outDir: string): Promise<void>;
}
