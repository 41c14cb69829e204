// Built as CommonJS: see semver.ts. The library is an ES module, which Jest and some versions of Node
// cannot require, so the build turns it into a CommonJS file of Longshore's own.
import type * as Resolver from "import-meta-resolve";

export function importResolver(): typeof Resolver {
  return require("../import-meta-resolve.cjs") as typeof Resolver;
}
