import { versionMismatch } from "../../contract/compatibility.js";
import { specOf, type ContractSpec } from "../../contract/contract.js";
import type { Entry } from "../../discovery/entry.js";
import { matchesPattern } from "../../discovery/matcher.js";
import { describeEntry, label } from "../../entry-point.js";
import type { LongshoreError } from "../../errors.js";
import { CONTRACTS } from "../../loading/by-contract.js";
import { importIfAllowed } from "../../loading/load-each.js";
import type { Imported } from "../../loading/plugin.js";
import { settingsOf } from "../../loading/settings.js";
import { ASYNC, runAsync } from "../../loading/steps.js";
import { guardImports } from "../../modules/duplicate-rejection.js";
import { unmetRequirements } from "../../modules/requirements.js";
import { quote, sentence } from "../../support/text.js";
import { messageOf } from "../../support/thrown.js";
import { codeOf, isDisabled } from "../../support/values.js";
import { millisecondsOf, type Invocation } from "../command.js";
import { finding, type Finding } from "../findings.js";
import type { Project } from "../project.js";
import { checkContract } from "./contract.js";
import { checkExport } from "./export.js";
import { runValidator, VALIDATORS } from "./validators.js";

/** What importing one entry showed. */
export interface Examination {
  readonly findings: Finding[];
  readonly status: "loads" | "fails" | "skipped";
  readonly imported: Imported | undefined;
}

interface ImportResult {
  readonly imported?: Imported;
  readonly failure?: LongshoreError;
}

/** Imports entries and checks them against the published contracts and validators. It constructs nothing. */
export class Examiner {
  readonly #contracts: readonly Entry[];
  readonly #validators: readonly Entry[];
  readonly #timeout: number;
  readonly #uncaught: unknown[];
  readonly #published = new Map<Entry, Promise<ImportResult>>();

  constructor(project: Project, { flags, uncaught }: Invocation) {
    // Through discovery, so that nothing of a denied package runs.
    this.#contracts = project.discover(CONTRACTS).entries;
    this.#validators = project.discover(VALIDATORS).entries;
    this.#timeout = millisecondsOf(flags, "timeout", 10_000);
    this.#uncaught = uncaught;
  }

  /** The entries that publish a contract for a namespace, those nearest the root first. */
  publishersOf(namespace: string): Entry[] {
    return this.#contracts
      .filter(({ name }) => name === namespace)
      .toSorted((a, b) => a.via.length - b.via.length);
  }

  /** The namespaces that have a published contract. */
  get namespaces(): string[] {
    return [...new Set(this.#contracts.map(({ name }) => name))].toSorted();
  }

  /** A note for each namespace of these entries that has no contract to check them against. */
  unchecked(entries: readonly Entry[]): Finding[] {
    return [...new Set(entries.map(({ namespace }) => namespace))]
      .filter((name) => !name.startsWith("longshore.") && this.publishersOf(name).length === 0)
      .map((name) => {
        const message = `No package publishes a contract for ${quote(name)}, so its plugins were only imported. The host can publish one in "${CONTRACTS}", and a plugin can have that package as a development dependency.`;
        return finding("note", "unchecked", message);
      });
  }

  /** Call it for one entry at a time, so that the times and the uncaught errors are that entry's. */
  async examine(entry: Entry): Promise<Examination> {
    const findings: Finding[] = [];
    const [publisher] = this.publishersOf(entry.namespace);
    const published = publisher && (await this.#importOnce(publisher));
    const spec = specOf(published?.imported?.plugin.value);
    if (publisher && !spec) {
      const message = `${describeEntry(entry)} was not checked against its contract, because ${label(publisher)} in "${CONTRACTS}" is broken. Run \`longshore doctor ${CONTRACTS}\`.`;
      findings.push(finding("warning", "contract", message, entry));
    }

    const own = entry.namespace === CONTRACTS || entry.namespace === VALIDATORS;
    const { imported, failure } = await (own ? this.#importOnce(entry) : this.#import(entry, spec));
    if (imported)
      findings.push(
        ...checkContract(entry, imported.plugin, spec),
        ...checkExport(entry, imported.plugin.value, spec),
      );
    else findings.push(findingOf(entry, failure, spec));
    await new Promise((resolve) => setTimeout(resolve, 1));
    for (const error of this.#uncaught.splice(0)) {
      const message = `${describeEntry(entry)}, or a plugin before it, threw in the background, which would crash a host: ${sentence(messageOf(error))} Start such work in \`init\`, and catch its errors.`;
      findings.push(finding("error", "load", message, entry));
    }
    const failed =
      (failure && !isDisabled(failure)) || findings.some(({ level }) => level === "error");
    for (const validator of this.#validators) {
      if (!matchesPattern(validator.name, entry.namespace)) continue;
      const validate = (await this.#importOnce(validator)).imported?.plugin.value;
      findings.push(...(await runValidator(entry, validator, validate, this.#timeout)));
    }
    return {
      findings,
      status: failed ? "fails" : imported ? "loads" : "skipped",
      imported,
    };
  }

  async #import(entry: Entry, spec?: ContractSpec): Promise<ImportResult> {
    const settings = settingsOf({
      namespace: entry.namespace,
      contract: spec?.base,
      loadTimeout: this.#timeout,
    });
    const endGuard = guardImports();
    const plugin = await runAsync(importIfAllowed(entry, settings, { pace: ASYNC })).finally(
      endGuard,
    );
    return plugin.state === "waiting" ? { imported: plugin.imported } : { failure: plugin.error };
  }

  #importOnce(entry: Entry): Promise<ImportResult> {
    if (!this.#published.has(entry)) this.#published.set(entry, this.#import(entry));
    return this.#published.get(entry)!;
  }
}

function findingOf(entry: Entry, error: unknown, spec: ContractSpec | undefined): Finding {
  if (isDisabled(error))
    return finding(
      "note",
      "skipped",
      `${describeEntry(entry)} is skipped: ${sentence(messageOf(error))}`,
      entry,
    );
  if (codeOf(error) !== "LONGSHORE_INCOMPATIBLE")
    return finding("error", "load", messageOf(error), entry);
  const isOptional = lacksOnlyExtras(entry, spec);
  const message =
    messageOf(error) + (isOptional ? " Until then it cannot be loaded or checked." : "");
  return finding(isOptional ? "note" : "error", "incompatible", message, entry);
}

/** An extra is there to be left out by those who do not use its plugin. */
function lacksOnlyExtras(entry: Entry, spec: ContractSpec | undefined): boolean {
  const { environment } = entry.loader;
  try {
    const extras = entry.extras.filter((name) => environment?.installed(name));
    const unmet = unmetRequirements({ requires: entry.requires, extras }, environment);
    return unmet.length === 0 && !(spec && versionMismatch(entry, spec));
  } catch {
    return false; // A manifest on the way is broken.
  }
}
