import { readdirSync, readFileSync } from "node:fs";
import ts from "typescript";
import { expect, test } from "vitest";
import { compileErrors } from "../support/compile.js";
import { link, REPO, tree } from "../support/tree.js";

test.for([false, true])(
  "the types need no casts, with experimentalDecorators %s",
  (experimentalDecorators) => {
    expect(
      compileErrors([`${import.meta.dirname}/api.ts`], { experimentalDecorators, noEmit: true }),
    ).toEqual([]);
  },
);

test.for([false, true])(
  "the error for a method in neither list is short and names it, with experimentalDecorators %s",
  (experimentalDecorators) => {
    const dir = tree({
      "node_modules/longshore": link(REPO),
      "api.mts": `import { contract } from "longshore";
        @contract({ namespace: "a.b", methods: ["start"], optional: ["pause"] })
        export abstract class Job { abstract start(): void; pause?(): void; abstract stop(): void; }`,
    });
    const errors = compileErrors([`${dir}/api.mts`], { experimentalDecorators, noEmit: true });
    expect(errors).toEqual([expect.stringContaining('"List stop() in methods or optional"')]);
    expect(errors[0]!.split("error TS")[1]!.length).toBeLessThan(220);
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
  const exported = ["index", "import", "di", "scheduler", "bullmq", "isolate", "testing"]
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
