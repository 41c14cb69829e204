import { ok } from "./process.js";
import { pkg, REPO, tree } from "./tree.js";

/** Packs a folder as it stands, and gives the tarball's path. No build runs under other tests' feet. */
export async function pack(dir: string) {
  const into = tree();
  const name = await ok(
    "npm",
    ["pack", "--ignore-scripts", "--silent", "--pack-destination", into],
    { cwd: dir },
  );
  return `${into}/${name.trim()}`;
}

export const packLongshore = () => pack(REPO);

export const packSpec = (name: string, spec: object) => pack(tree(pkg(".", { name, ...spec })));

export const npm = (cwd: string, ...args: string[]) =>
  ok("npm", [...args, "--no-audit", "--no-fund", "--prefer-offline"], { cwd });

/** A new project outside the checkout, with these really installed. */
export async function project(specs: string[], own: object = {}) {
  const dir = tree(pkg(".", { name: "app", ...own }));
  await npm(dir, "install", ...specs);
  return dir;
}
