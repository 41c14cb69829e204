import ts from "typescript";
import { REPO } from "./tree.js";

/** Compiles files as a strict project of a user's would, and lists the errors. */
export function compileErrors(files: string[], options: ts.CompilerOptions = {}) {
  const program = ts.createProgram(files, {
    strict: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    lib: ["lib.es2023.d.ts"],
    types: ["node"],
    typeRoots: [`${REPO}/node_modules/@types`],
    ...options,
  });
  const host = {
    getCanonicalFileName: String,
    getCurrentDirectory: () => REPO,
    getNewLine: () => "\n",
  };
  return [...ts.getPreEmitDiagnostics(program), ...program.emit().diagnostics].map((found) =>
    ts.formatDiagnostic(found, host),
  );
}
