import { win32 } from "node:path";
import { expect, test } from "vitest";
import { relativeSpecifier } from "../../src/cli/paths.js";
import { inFolder, moduleFolders } from "../../src/modules/locate.js";
import { installerOf } from "../../src/discovery/packages/roots.js";
import { ancestors, isInside, respell } from "../../src/support/paths.js";

test("climbing stops at a drive or a share", () => {
  expect(ancestors("C:\\a\\b", win32)).toEqual(["C:\\a\\b", "C:\\a", "C:\\"]);
  expect(ancestors("\\\\host\\share\\a", win32)).toEqual([
    "\\\\host\\share\\a",
    "\\\\host\\share\\",
  ]);
});

test("packages are looked for where Node looks", () => {
  expect(moduleFolders("C:\\app\\node_modules\\p", win32)).toEqual([
    "C:\\app\\node_modules\\p\\node_modules",
    "C:\\app\\node_modules",
    "C:\\node_modules",
  ]);
  expect(inFolder("C:\\node_modules", "@s/p", win32.sep)).toBe("C:\\node_modules\\@s\\p");
});

test("the project of a tool is above the outermost node_modules", () => {
  expect(installerOf("C:\\app\\node_modules\\.pnpm\\t@1\\node_modules\\t\\bin.js", win32)).toBe(
    "C:\\app",
  );
  expect(installerOf("C:\\my_node_modules\\bin.js", win32)).toBeUndefined();
});

test.for<[string, boolean]>([
  ["c:\\APP\\x", true],
  ["C:\\app", true],
  ["C:\\app\\..hidden", true],
  ["C:\\app2", false],
  ["C:\\", false],
  ["D:\\app\\x", false],
])("whether %s is inside C:\\app", ([file, inside]) => {
  expect(isInside("C:\\app", file, win32)).toBe(inside);
});

test("generated imports use forward slashes, and cannot cross drives", () => {
  expect(relativeSpecifier("C:\\app\\src", "C:\\app\\lib\\a.js", win32)).toBe("../lib/a.js");
  expect(relativeSpecifier("C:\\app", "C:\\app\\.gen\\a.js", win32)).toBe("./.gen/a.js");
  expect(relativeSpecifier("C:\\app", "D:\\a.js", win32)).toBeUndefined();
});

test.for([
  ["C:\\APP\\Node_Modules\\P", "c:\\app\\node_modules\\p"],
  ["C:\\APP\\plugins\\New", "c:\\app\\Plugins\\New"],
  ["d:\\other", "d:\\other"],
])("%s is spelt as the host's modules are, and then as on disk", ([file, expected]) => {
  const hosts = ["c:\\app\\main.js", "c:\\app\\node_modules\\p\\dist"];
  expect(respell(file!, hosts, "C:\\App\\Plugins")).toBe(expected);
});
