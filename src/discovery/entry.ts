// oxlint-disable no-unsafe-declaration-merging -- The constructor sets every field.
import { describeEntry, type EntryPoint, type PackageInfo, type Problem } from "../entry-point.js";
import { NoMatchesError, type LongshoreError } from "../errors.js";
import type { EntryDetails } from "../manifest/entry.js";
import { formatTarget, NO_EXTRAS, type Target } from "../manifest/target.js";
import { guardImports } from "../modules/duplicate-rejection.js";
import { fetchExport, type EntryLoader } from "../modules/entry-loader.js";
import { platformMismatch } from "../modules/platform.js";
import { unbox, type Box } from "../support/box.js";
import type { Content } from "../support/content.js";
import { sentence } from "../support/text.js";

const NO_NAMES: readonly string[] = [];

/** What an {@link Entry} is made of. */
export interface EntryFields {
  readonly id?: string | undefined;
  readonly namespace: string;
  readonly name: string;
  readonly target: Target | undefined;
  readonly details: EntryDetails;
  readonly package: PackageInfo;
  readonly via: readonly string[];
  readonly loader: EntryLoader;
  /** For an entry from a pattern: the package whose manifest has that. */
  readonly declaredIn?: PackageInfo;
  /** For an entry of a `ListSource`: what the list says of it. */
  readonly item?: ListedAs | undefined;
  /** Those of its former names that count, if some do not. */
  readonly formerNames?: readonly string[] | undefined;
  /** Why policy refuses to load it now, if it does. */
  readonly denial?: () => string | undefined;
}

/** An entry's place in a list of plugins. */
export interface ListedAs {
  /** How it is written, unless the list holds the plugin itself. */
  readonly text?: string | undefined;
  /** The other names that it answers to: those without an alias, a number, a prefix or a `:name`. */
  readonly names: readonly string[];
  readonly config: unknown;
  /** What `config` held when the list was read. */
  readonly content: Content;
  /** The config of each item that asks for the same name, this one included. */
  readonly repeats: readonly unknown[];
}

export interface Entry extends EntryPoint {
  readonly needs: readonly string[];
}

/** The one implementation of {@link EntryPoint}. It is data: its loader does the work. */
export class Entry {
  readonly #fields: EntryFields;

  constructor(fields: EntryFields) {
    const { namespace, name, target } = fields;
    Object.assign(this, {
      id: fields.id ?? baseIdOf(fields),
      namespace,
      name,
      target: target && formatTarget(target),
      module: target?.module,
      attr: target?.attr,
      extras: target?.extras ?? NO_EXTRAS,
      ...fields.details,
      package: fields.package,
      via: Object.freeze(fields.via),
    } satisfies Omit<EntryPoint, "load">);
    this.#fields = fields;
    Object.freeze(this);
  }

  get fields(): EntryFields {
    return this.#fields;
  }

  get loader(): EntryLoader {
    return this.#fields.loader;
  }

  with(fields: Partial<EntryFields>): Entry {
    return new Entry({ ...this.#fields, ...fields });
  }

  load(): Promise<unknown> {
    return unbox(loadAlone(this));
  }
}

/** An entry's id, without the number that tells it from others of its package and name. */
export function baseIdOf(entry: Pick<EntryPoint, "package" | "namespace" | "name">): string {
  return `${entry.package.name}:${entry.namespace}:${entry.name}`;
}

/** The former names of an entry, less those that another plugin really has. */
export function formerNamesOf({ fields }: Entry): readonly string[] {
  return fields.formerNames ?? fields.details.formerNames ?? NO_NAMES;
}

/** The other names that an entry answers to. */
export function aliasesOf(entry: Entry): readonly string[] {
  const listed = entry.fields.item?.names;
  return listed ? [...listed, ...formerNamesOf(entry)] : formerNamesOf(entry);
}

/** The same entry as it was called before, for a test or a function that goes by its name. */
export function underName(entry: Entry, name: string): Entry {
  return entry.with({ id: undefined, name });
}

/** The problem of an entry that has failed. */
export function problemOf(entryPoint: Entry, error: LongshoreError): Problem {
  const item = entryPoint.fields.item?.text;
  return item === undefined ? { entryPoint, error } : { entryPoint, item, error };
}

/** The configuration that comes with an entry, if its source gives it any. */
export function ownConfigOf({ fields }: Entry): Box | undefined {
  return fields.item && { value: fields.item.config };
}

/** Whether an entry keeps the order in which it was found, among the others that do. */
export function keepsItsPlace({ fields }: Entry): boolean {
  return fields.item !== undefined;
}

/** The package whose manifest an entry comes from. */
export function declarerOf({ fields }: Entry): PackageInfo {
  return fields.declaredIn ?? fields.package;
}

/** Why an entry is not to be loaded here and now, if policy or its platform says so. */
export function reasonToSkip({ fields, loader }: Entry): string | undefined {
  return fields.denial?.() ?? platformMismatch(loader.environment);
}

async function loadAlone(entry: Entry): Promise<Box> {
  const reason = reasonToSkip(entry);
  if (reason !== undefined)
    throw new NoMatchesError(`${describeEntry(entry)} may not be loaded: ${sentence(reason)}`);
  const endGuard = guardImports();
  try {
    return await fetchExport(entry, entry.loader);
  } finally {
    endGuard();
  }
}
