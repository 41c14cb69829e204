import { specOf, type ContractSpec } from "../../contract/contract.js";
import { reasonToSkip, type Entry } from "../../discovery/entry.js";
import { matchesPattern } from "../../discovery/matcher.js";
import { describeEntry, label } from "../../entry-point.js";
import { PluginDisabled } from "../../errors.js";
import { CONTRACTS } from "../../loading/by-contract.js";
import type { Candidate } from "../../loading/candidate.js";
import { importAll } from "../../loading/import.js";
import { settingsOf } from "../../loading/settings.js";
import { messageOf, sentence } from "../../support/text.js";
import { within } from "../../support/time.js";
import { codeOf, isDisabled, toList, type Callable } from "../../support/values.js";
import { millisecondsOf, type Invocation, type Project } from "../command.js";
import { finding, type Finding } from "../findings.js";
import { checkContract, VALIDATORS } from "./contract.js";

/** What importing one entry showed. */
export interface Examination {
  readonly findings: Finding[];
  readonly status: "loads" | "fails" | "skipped";
  readonly importMs: number | undefined;
}

/** Imports entries and holds them to the published contracts and validators. It constructs nothing. */
export class Examiner {
  readonly #project: Project;
  readonly #timeout: number;
  readonly #strays: unknown[];
  readonly #published = new Map<Entry, Promise<Candidate>>();

  constructor(project: Project, { flags, strays }: Invocation) {
    this.#project = project;
    this.#timeout = millisecondsOf(flags, "timeout", 10_000);
    this.#strays = strays;
  }

  /** The entries that publish a contract for a namespace, those nearest the root first. */
  publishersOf(namespace: string): Entry[] {
    const all = this.#project.scan.byNamespace.get(CONTRACTS) ?? [];
    return all
      .filter(({ name }) => name === namespace)
      .toSorted((a, b) => a.via.length - b.via.length);
  }

  /** Call it for one entry at a time, so that the times and the stray errors are that entry's. */
  async examine(entry: Entry): Promise<Examination> {
    const findings: Finding[] = [];
    const [publisher] = this.publishersOf(entry.namespace);
    const published = publisher && (await this.#importOnce(publisher));
    const spec = specOf(published?.imported?.plugin.value);
    if (publisher && !spec) {
      const message = `${describeEntry(entry)} was not held to its contract, because ${label(publisher)} in "${CONTRACTS}" is broken. Run \`longshore doctor ${CONTRACTS}\`.`;
      findings.push(finding("warning", "contract", message, entry));
    }

    const own = entry.namespace === CONTRACTS || entry.namespace === VALIDATORS;
    const { imported, failure } = await (own ? this.#importOnce(entry) : this.#import(entry, spec));
    if (imported) findings.push(...checkContract(entry, imported.plugin.value, spec));
    else findings.push(findingOf(entry, failure));
    await new Promise((resolve) => setTimeout(resolve, 1));
    for (const stray of this.#strays.splice(0)) {
      const message = `${describeEntry(entry)}, or a plugin before it, threw in the background, which would crash a host: ${sentence(messageOf(stray))} Start such work in \`init\`, and catch its errors.`;
      findings.push(finding("error", "load", message, entry));
    }
    const failed = findings.some(({ level }) => level === "error");
    findings.push(...(await this.#validate(entry)));
    const importMs = imported?.importMs;
    return {
      findings,
      status: failed ? "fails" : importMs === undefined ? "skipped" : "loads",
      importMs,
    };
  }

  async #import(entry: Entry, spec?: ContractSpec): Promise<Candidate> {
    const settings = settingsOf({
      namespace: entry.namespace,
      contract: spec?.base,
      loadTimeout: this.#timeout,
    });
    const reason = reasonToSkip(entry);
    if (reason !== undefined) return { entry, failure: new PluginDisabled(reason) };
    const candidate = { entry };
    await importAll([candidate], settings);
    return candidate;
  }

  #importOnce(entry: Entry): Promise<Candidate> {
    if (!this.#published.has(entry)) this.#published.set(entry, this.#import(entry));
    return this.#published.get(entry)!;
  }

  /** A validator gets the entry point, and returns or throws its complaints. */
  async #validate(entry: Entry): Promise<Finding[]> {
    const findings: Finding[] = [];
    for (const validator of this.#project.scan.byNamespace.get(VALIDATORS) ?? []) {
      if (!matchesPattern(validator.name, entry.namespace)) continue;
      const validate = (await this.#importOnce(validator)).imported?.plugin.value;
      if (typeof validate !== "function") {
        const message = `${describeEntry(entry)} was not validated, because ${label(validator)} in "${VALIDATORS}" is broken. Run \`longshore doctor ${VALIDATORS}\`.`;
        findings.push(finding("warning", "validator", message, entry));
        continue;
      }
      let answer: unknown;
      try {
        const timeout = (): Error => new Error("the validator did not answer");
        answer = await within(Promise.resolve((validate as Callable)(entry)), {
          ms: this.#timeout,
          timeout,
        });
      } catch (error) {
        answer = messageOf(error);
      }
      for (const complaint of toList(answer === false ? "it gave no reason" : answer)) {
        if (typeof complaint !== "string") continue;
        const message = `${describeEntry(entry)} is refused by the validator ${label(validator)}: ${sentence(messageOf({ message: complaint }))}`;
        findings.push(finding("error", "validator", message, entry));
      }
    }
    return findings;
  }
}

function findingOf(entry: Entry, error: unknown): Finding {
  if (isDisabled(error))
    return finding(
      "note",
      "skipped",
      `${describeEntry(entry)} is skipped: ${sentence(messageOf(error))}`,
      entry,
    );
  return finding(
    "error",
    codeOf(error) === "LONGSHORE_INCOMPATIBLE" ? "incompatible" : "load",
    messageOf(error),
    entry,
  );
}
