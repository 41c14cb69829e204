import { existsSync, readdirSync } from "node:fs";
import path from "node:path";
import * as longshore from "longshore";
import { expect, test } from "vitest";
import { blocksOf, expectOutputs, PAGES, projectOf, textOf } from "../support/manual.js";
import { REPO } from "../support/tree.js";

/** Its sample needs Redis, so the server tests run it. */
const FLEET = "docs/fleet.md";
const withSamples = PAGES.filter(
  (page) => page !== FLEET && blocksOf(page).some(({ language }) => language !== "sh"),
);

test.for(withSamples)("the samples in %s compile, and print what is shown", async (page) => {
  expect(blocksOf(page).map(({ language }) => language)).toContain("console");
  await expectOutputs(page);
});

test("the sample for fleets compiles", () => {
  expect(existsSync(`${projectOf(FLEET)}/worker.js`)).toBe(true);
});

test("every script and file that a shell block names exists", () => {
  const { scripts } = JSON.parse(textOf("package.json"));
  const shell = PAGES.flatMap(blocksOf)
    .flatMap(({ language, text }) => (language === "sh" ? text : []))
    .join("");
  expect(Object.keys(scripts)).toEqual(expect.arrayContaining(shell.match(/(?<=npm run )\S+/g)!));
  expect(
    shell.match(/(?<=node )\S+|\.ci\/\S+/g)!.filter((file) => !existsSync(`${REPO}/${file}`)),
  ).toEqual([]);
});

test("every link leads somewhere, and the README lists every page", () => {
  const anchorsOf = (page) =>
    [...textOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title!
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = PAGES.flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(
      ([whole, file, anchor]) => {
        const target = file ? path.join(path.dirname(page), file) : page;
        return existsSync(`${REPO}/${target}`) && (!anchor || anchorsOf(target).includes(anchor))
          ? []
          : `${page}: ${whole}`;
      },
    ),
  );
  expect(broken).toEqual([]);
  expect(PAGES.slice(1).filter((page) => !textOf("README.md").includes(`](${page})`))).toEqual([]);
});

test("the page of errors has every class", () => {
  const classes = Object.entries(longshore).filter(
    ([, value]: any) => value.prototype instanceof Error,
  );
  expect(classes.length).toBeGreaterThan(7);
  expect(
    classes
      .map(([name]) => name)
      .filter((name) => !textOf("docs/errors.md").includes(`\`${name}\``)),
  ).toEqual([]);
});

test("imports point the way that the architecture page says", () => {
  const rows = textOf("docs/architecture.md").match(/^\| `[^|]*/gm)!;
  const rankOf = (file: string) =>
    rows.findIndex((row) => row.includes(`\`${file.split("/")[0]!.replace(".js", ".ts")}\``));
  const files = readdirSync(`${REPO}/src`, { recursive: true, encoding: "utf8" }).filter(
    (file) => file.endsWith(".ts") && file !== "index.ts",
  );
  expect(files.filter((file) => rankOf(file) === -1)).toEqual([]);
  const upward = files.flatMap((file) =>
    [...textOf(`src/${file}`).matchAll(/from "(\.[^"]*)"/g)]
      .map(([, specifier]) => path.join(path.dirname(file), specifier!))
      .filter((target) => rankOf(target) > rankOf(file) || rankOf(target) === -1)
      .map((target) => `${file} imports ${target}`),
  );
  expect(upward).toEqual([]);
});

test("no files import each other, even for types", () => {
  const importsOf = (file: string) =>
    [...textOf(`src/${file}`).matchAll(/from "(\.[^"]*)\.js"/g)].map(([, specifier]) =>
      path.join(path.dirname(file), `${specifier}.ts`),
    );
  const files = readdirSync(`${REPO}/src`, { recursive: true, encoding: "utf8" });
  const left = new Map(
    files.filter((file) => file.endsWith(".ts")).map((file) => [file, importsOf(file)]),
  );
  for (let size; size !== left.size;) {
    size = left.size;
    for (const [file, targets] of left)
      if (!targets.some((target) => left.has(target))) left.delete(file);
  }
  expect([...left.keys()]).toEqual([]);
});
