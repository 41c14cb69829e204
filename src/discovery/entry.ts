// oxlint-disable no-unsafe-declaration-merging -- The constructor sets every field.
import { describeEntry, type EntryPoint, type PackageInfo } from "../entry-point.js";
import { NoMatchesError } from "../errors.js";
import type { EntryDetails } from "../manifest/entry.js";
import { formatTarget, NO_EXTRAS, type Target } from "../manifest/target.js";
import { fetchExport, type EntryLoader } from "../modules/entry-loader.js";
import { platformMismatch } from "../modules/requirements.js";
import { unbox } from "../support/box.js";
import { sentence } from "../support/text.js";

/** What an {@link Entry} is made of. */
export interface EntryFields {
  readonly id?: string;
  readonly namespace: string;
  readonly name: string;
  readonly target: Target | undefined;
  readonly details: EntryDetails;
  readonly package: PackageInfo;
  readonly via: readonly string[];
  readonly loader: EntryLoader;
  /** Why policy refuses to load it now, if it does. */
  readonly denial?: () => string | undefined;
}

export interface Entry extends EntryPoint {}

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
    const reason = reasonToSkip(this);
    if (reason === undefined) return unbox(fetchExport(this, this.loader));
    const message = `${describeEntry(this)} may not be loaded: ${sentence(reason)}`;
    return Promise.reject(new NoMatchesError(message));
  }
}

/** An entry's id, without the number that tells it from others of its package and name. */
export function baseIdOf(entry: Pick<EntryPoint, "package" | "namespace" | "name">): string {
  return `${entry.package.name}:${entry.namespace}:${entry.name}`;
}

/** Why an entry is not to be loaded here and now, if policy or its platform says so. */
export function reasonToSkip({ fields, loader }: Entry): string | undefined {
  return fields.denial?.() ?? platformMismatch(loader.environment);
}
