import path from "node:path";
import { specOf, type ContractSpec } from "../../contract/contract.js";
import type { Entry } from "../../discovery/entry.js";
import { describePackage, type PackageInfo } from "../../entry-point.js";
import { NoMatchesError, PluginLoadError } from "../../errors.js";
import { CONTRACTS } from "../../loading/by-contract.js";
import { hasExports } from "../../modules/exports.js";
import { urlOf } from "../../modules/loaders.js";
import { resolveModule } from "../../modules/resolve.js";
import { didYouMean, listOf, quote } from "../../support/text.js";
import { attempt, isObjectLike, isRecord } from "../../support/values.js";
import type { Invocation } from "../command.js";
import { Examiner } from "../examine/examiner.js";
import { fileOf, toPosix } from "../paths.js";
import type { Project } from "../project.js";
import { declarationsOf, type Declarations } from "./declarations.js";

/** An installed contract, and how another package imports it. */
export interface InstalledContract {
  readonly spec: ContractSpec;
  readonly package: PackageInfo;
  readonly specifier: string;
  /** Its name among the exports, which may be `default`. */
  readonly key: string;
  /** Whether it is a property of the default export, as in CommonJS whose names `import` cannot see. */
  readonly isBehindDefault: boolean;
  /** Absent where the package has no types for it. */
  readonly declarations: Declarations | undefined;
}

type Way = Pick<InstalledContract, "specifier" | "key" | "isBehindDefault"> & { file: string };

export async function findContract(
  namespace: string,
  project: Project,
  invocation: Invocation,
): Promise<InstalledContract> {
  const examiner = new Examiner(project, invocation);
  const [publisher] = examiner.publishersOf(namespace);
  if (!publisher) throw unknownNamespace(namespace, examiner.namespaces);
  const { imported, findings } = await examiner.examine(publisher);
  const spec = specOf(imported?.plugin.value);
  if (spec?.namespace !== namespace)
    throw new PluginLoadError(findings.map(({ message }) => message).join("\n"));
  const way = await wayTo(spec.base, publisher);
  if (!way)
    throw new NoMatchesError(
      `${describePackage(publisher.package)} publishes the contract of ${quote(namespace)}, but no other package can import it. That package needs a name, and must have the contract in its "exports".`,
    );
  const names = [way.key, spec.base.name];
  const declarations = declarationsOf(names, [fileOf(publisher), way.file], publisher.package.dir);
  return { ...way, spec, package: publisher.package, declarations };
}

function unknownNamespace(namespace: string, known: readonly string[]): NoMatchesError {
  const offer =
    known.length > 0
      ? `These namespaces have one: ${listOf(known, 100)}.`
      : `No dependency of this project has any in "${CONTRACTS}". Install the host's package of contracts here first, or pass --root with a package that depends on it.`;
  return new NoMatchesError(
    `No installed package publishes a contract for ${quote(namespace)}.${didYouMean(namespace, known)} ${offer}`,
  );
}

/** The first public export that is the contract. Its own file goes first, since another may start the host. */
async function wayTo(contract: unknown, publisher: Entry): Promise<Way | undefined> {
  const owner = { dir: publisher.package.dir, json: publisher.loader.environment!.manifest };
  const own = fileOf(publisher)!;
  const { name, exports } = owner.json;
  if (typeof name !== "string") return undefined;
  const subpaths = hasExports(owner)
    ? [
        ".",
        ...Object.keys(isRecord(exports) ? exports : {}).filter((key) => /^\.\/[^*]*$/.test(key)),
      ]
    : ["."];
  const ways = [...subpaths, `./${toPosix(path.relative(owner.dir, own))}`].flatMap((subpath) => {
    const specifier = name + subpath.slice(1);
    const file = attempt(() => resolveModule(owner, specifier, { kind: "import" }));
    return file === undefined ? [] : { specifier, file };
  });
  for (const way of ways.toSorted((a, b) => Number(b.file === own) - Number(a.file === own))) {
    const exported: unknown = await import(urlOf(way.file)).catch(() => undefined);
    if (!isObjectLike(exported)) continue;
    for (const holder of [exported, exported.default].filter(isObjectLike)) {
      const keys = Object.keys(holder).filter(
        (key) => holder[key] === contract && /^[\w$]+$/.test(key),
      );
      const key = keys.find((other) => other !== "default") ?? keys[0];
      if (key) return { ...way, key, isBehindDefault: holder !== exported };
    }
  }
  return undefined;
}
