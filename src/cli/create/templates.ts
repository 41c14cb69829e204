import type { Constructor } from "../../support/values.js";
import { fieldsOf } from "../examine/fields.js";
import type { InstalledContract } from "./contract.js";

/** What `create` is to write. */
export interface NewPlugin {
  readonly name: string;
  readonly packageName: string;
  readonly contract: InstalledContract;
  readonly isTypeScript: boolean;
}

const TSCONFIG = {
  compilerOptions: {
    strict: true,
    target: "es2022",
    module: "nodenext",
    types: ["node"],
    declaration: true,
    skipLibCheck: true,
    rootDir: "src",
    outDir: "dist",
  },
  include: ["src"],
};

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;

const text = (value: string): string => JSON.stringify(value);

/** Every file but the manifest, by its path. */
export function filesFor(plugin: NewPlugin): Record<string, string> {
  const { isTypeScript } = plugin;
  return {
    [isTypeScript ? "src/index.ts" : "src/index.js"]: sourceOf(plugin),
    "test/plugin.test.js": testOf(plugin),
    ...(isTypeScript && { "tsconfig.json": `${JSON.stringify(TSCONFIG, undefined, 2)}\n` }),
    "README.md": readmeOf(plugin),
    ".gitignore": `node_modules/\n${isTypeScript ? "dist/\n" : ""}*.tgz\n`,
  };
}

/** What the new files call the contract. Its own name must not hide one that they use. */
function baseName({ key, spec }: InstalledContract): string {
  const isFit = (name: string): boolean =>
    /^[A-Z]\w+$/.test(name) &&
    !/^(?:Error|Promise|Parameters|ReturnType|DriverManager)$/.test(name);
  return [key, spec.base.name].find(isFit) ?? "Contract";
}

/** Only `any` fits every constraint. The author puts real types in its place. */
function baseType(contract: InstalledContract): string {
  const anys = Array<string>(contract.declarations?.typeParameters ?? 0).fill("any");
  return baseName(contract) + (anys.length > 0 ? `<${anys.join(", ")}>` : "");
}

function importOf(contract: InstalledContract): string {
  const { key, specifier, isBehindDefault } = contract;
  const [base, from] = [baseName(contract), `from ${text(specifier)};`];
  if (isBehindDefault) return `import api ${from}\n\nconst ${base} = api.${key};`;
  if (key === "default") return `import ${base} ${from}`;
  return `import { ${key === base ? key : `${key} as ${base}`} } ${from}`;
}

/** The listed properties that the contract's own constructor sets. A plugin need not have them. */
function inheritedFields({ spec }: InstalledContract): string[] {
  const fields = fieldsOf(spec.base as Constructor);
  return spec.properties.filter((name) => fields.has(name));
}

function sourceOf(plugin: NewPlugin): string {
  const { name, contract, isTypeScript } = plugin;
  const { spec, declarations } = contract;
  const base = baseName(contract);
  const words = name
    .split(/[^A-Za-z\d]+/)
    .map((word) => word.charAt(0).toUpperCase() + word.slice(1));
  const className = words.join("").replace(/^(?=\d)/, "_") + base;
  // TypeScript demands every abstract member, even one that the contract does not list.
  const abstract = [...(declarations?.members.values() ?? [])]
    .flat()
    .filter(({ isAbstract }) => isAbstract);
  const inherited = inheritedFields(contract);
  const members = [
    ...new Set([...spec.properties, ...spec.methods, ...abstract.map((member) => member.name)]),
  ].filter((member) => !inherited.includes(member));
  const optional = spec.optional.filter((member) => !members.includes(member));
  const parts = [
    ...members.map((member) => memberOf(member, plugin)),
    ...(optional.length > 0
      ? [
          `  // You may also add: ${optional.map((member) => `${text(member).slice(1, -1)}()`).join(", ")}.`,
        ]
      : []),
  ];
  const untyped =
    isTypeScript && !declarations ? "// @ts-ignore: That package may have no types.\n" : "";
  return `${untyped}${importOf(contract)}\n\nexport default class ${className} extends ${isTypeScript ? baseType(contract) : base} {\n${parts.join("\n\n")}\n}\n`;
}

function memberOf(name: string, { contract, isTypeScript }: NewPlugin): string {
  const declared = contract.declarations?.members.get(name) ?? [];
  const [first] = declared;
  const key = IDENTIFIER.test(name) ? name : text(name);
  const comment = declared.map((member) => `  // ${member.text}\n`).join("");
  const fail = `throw new Error(${text(`${name} is not written yet.`)});`;
  const typed = (type: string): string => (isTypeScript ? `: ${type}` : "");
  const { methods, properties } = contract.spec;
  if (properties.includes(name) || (!methods.includes(name) && !first!.isMethod))
    return `${comment}  get ${key}()${typed("never")} {\n    ${fail}\n  }`;
  // Longshore calls these two itself, so they must not throw.
  if (name === "init" || name === "dispose")
    return `${comment}  async ${key}()${typed("Promise<void>")} {}`;

  // The types of a generic method, or of one with overloads, cannot be taken apart.
  const isPlain =
    declared.length === 1 && first!.text.startsWith(`${name}(`) && !contract.isBehindDefault;
  const type = `${baseType(contract)}[${text(name)}]`;
  const signature =
    isTypeScript && isPlain
      ? `(...args: Parameters<${type}>): ReturnType<${type}>`
      : `()${typed("never")}`;
  return `${comment}  ${key}${signature} {\n    ${fail}\n  }`;
}

function testOf({ name, packageName, contract }: NewPlugin): string {
  const base = baseName(contract);
  const enforce =
    inheritedFields(contract).length > 0
      ? '\n    // The contract lists properties that only an instance has. Take this out when you pass `invokeOnLoad`.\n    enforce: "off",'
      : "";
  return `import assert from "node:assert/strict";
import { test } from "node:test";
import { DriverManager } from "longshore";
${importOf(contract)}

test("a host finds and loads the plugin", async () => {
  // With \`invokeOnLoad: true\` and a \`config\`, the driver is an instance whose methods you can test.
  const { driver } = await DriverManager.load({
    contract: ${base},
    name: ${text(name)},
    root: import.meta.url,
    allow: [{ package: ${text(packageName)} }],${enforce}
  });
  assert.ok(driver.prototype instanceof ${base});
});
`;
}

function readmeOf({ name, packageName, contract, isTypeScript }: NewPlugin): string {
  return `# ${packageName}

The \`${name}\` plugin for \`${contract.spec.namespace}\`. It implements the contract in \`${contract.package.name}\`.

## Use

Install it in the host's project. The host then finds it under the name \`${name}\`.

\`\`\`sh
npm install ${packageName}
\`\`\`

## Develop

The plugin is the class in \`src/index.${isTypeScript ? "ts" : "js"}\`.

\`\`\`sh
npm install
npm test
npx longshore check --strict
npm pack
\`\`\`
`;
}
