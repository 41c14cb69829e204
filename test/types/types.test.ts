import { readdirSync, readFileSync } from "node:fs";
import ts from "typescript";
import { expect, test } from "vitest";
import { compileErrors } from "../support/compile.js";
import { REPO } from "../support/tree.js";

test.for([false, true])(
  "the types need no casts, with experimentalDecorators %s",
  (experimentalDecorators) => {
    expect(
      compileErrors([`${import.meta.dirname}/api.ts`], { experimentalDecorators, noEmit: true }),
    ).toEqual([]);
  },
);

test("no declaration holds `any`", () => {
  const dir = `${REPO}/dist/cjs/types`;
  const files = readdirSync(dir, { recursive: true, encoding: "utf8" }).filter((file) =>
    file.endsWith(".d.ts"),
  );
  const hasAny = (node: ts.Node) =>
    node.kind === ts.SyntaxKind.AnyKeyword || ts.forEachChild(node, hasAny);
  const offenders = files.filter((file) =>
    hasAny(
      ts.createSourceFile(file, readFileSync(`${dir}/${file}`, "utf8"), ts.ScriptTarget.Latest),
    ),
  );
  expect(files).toContain("index.d.ts");
  expect(offenders).toEqual([]);
});

test("every declaration that is shipped is public", () => {
  const dir = `${REPO}/dist/cjs/types`;
  const files = readdirSync(dir).map((file) => `${dir}/${file}`);
  const program = ts.createProgram(files, {
    module: ts.ModuleKind.NodeNext,
    noLib: true,
    types: [],
  });
  const checker = program.getTypeChecker();
  const exported = ["index", "di", "scheduler", "bullmq", "testing"]
    .map((name) => checker.getSymbolAtLocation(program.getSourceFile(`${dir}/${name}.d.ts`)!)!)
    .flatMap((module) => checker.getExportsOfModule(module).map(({ name }) => name));
  const declared = files.flatMap(
    (file) =>
      readFileSync(file, "utf8").match(
        /(?<=^(?:declare )?(?:abstract )?(?:class|interface|type|function|const) )\w+/gm,
      ) ?? [],
  );
  expect(declared).toContain("DriverManager");
  expect(declared.filter((name) => !exported.includes(name))).toEqual([]);
});
