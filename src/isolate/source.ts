import { statSync } from "node:fs";
import type { ContractClass } from "../contract/contract.js";
import type { Entry } from "../discovery/entry.js";
import { listMatchers, type Matchers } from "../discovery/matcher.js";
import { matcherTest } from "../discovery/policy.js";
import { createSource, discoverAll, expectSources, type Source } from "../discovery/source.js";
import { UsageError } from "../errors.js";
import type { Launcher } from "../loading/launch.js";
import type { EntryLoader } from "../modules/entry-loader.js";
import { MustWait } from "../modules/failure.js";
import { revisionOf } from "../modules/revisions.js";
import type { Log } from "../support/log.js";
import { guesserOf, quote, sentence } from "../support/text.js";
import { ExplainedError, messageOf } from "../support/thrown.js";
import { unknownOptions } from "../support/unknown-options.js";
import { toList } from "../support/values.js";
import { launchInChild } from "./launch.js";
import { childOptionsOf, type ChildOptions, type IsolateOptions } from "./options.js";

const OPTIONS = {
  contract: true,
  only: true,
  timeout: true,
  memory: true,
  env: true,
  execArgv: true,
  onOutput: true,
} as const;

/**
 * Wraps a source, or a chain of them, so that its plugins each run in a process of their own. The
 * manager needs `invokeOnLoad`, and each `obj` has the plugin's methods, which return promises.
 *
 * Arguments, results, `config` and `invokeArgs` are copied by structured clone. A call is refused with a
 * `UsageError` for a function, a generator, a stream or a `URL`. So it is for an instance that has only
 * private fields, or shows them through a getter or `toJSON`. Other private fields are left behind. A
 * result may take a quarter of the host's heap limit, and its Buffers may take 1 GiB. An `AbortSignal`
 * works until its call ends. An error keeps all the fields that can be cloned, so `PluginDisabled` works.
 *
 * The contract's `properties` are copied once, at the start. If the plugin is a `Proxy`, `obj` has only
 * what the contract lists. The child applies `configSchema`, so `extension.config` is the host's own
 * value, and `extension.plugin` is `undefined`. The only tokens that the plugin can ask for are
 * `PLUGIN_CONFIG`, `INVOKE_ARGS` and `ENTRY_POINT`.
 *
 * A crash between calls is logged. A crash during the load is the `cause` of a `PluginLoadError`. The
 * message of a crash hides passwords, but its `stderr` field does not, and that field is in its JSON. The
 * first restart is at once. Later ones wait for a delay that doubles from 250 ms to 30 s. The delay is
 * reset when a child has answered a call and lived for 10 s. After a crash, the new child runs whatever
 * code is then installed.
 *
 * A reload replaces a child whose version, declaration or target file has changed. Children start one
 * after another. A child has no stdin, and its `process.send` does nothing. An idle child does not keep
 * the host alive, and only the host gets a Ctrl-C. When the host ends, even by `kill -9`, the child is
 * killed, with any processes that it started without `detached`.
 *
 * @example
 * ```ts
 * const source = isolateSource(new PackageSource(), { only: [{ package: "vendor-*" }], timeout: "10s" });
 * const pollsters = await ExtensionManager.load({ contract: Pollster, invokeOnLoad: true, sources: [source] });
 * ```
 */
export function isolateSource<T>(
  source: Source | readonly Source[],
  options?: IsolateOptions<T, ContractClass<T>>,
): Source;
export function isolateSource(
  source: Source | readonly Source[],
  options: IsolateOptions<unknown, unknown> = {},
): Source {
  const sources = toList(source);
  expectSources("source", sources);
  const childOptions = childOptionsOf(options);
  const { only } = options;
  const warnings = unknownOptions("isolateSource", options, OPTIONS);
  return createSource((namespace, context) => {
    for (const warning of warnings) context.log.warnOnce(warning);
    const found = discoverAll(sources, namespace, context);
    const chosen = new Set(
      only ? matching(only, found.entries, context.log) : found.entries.filter(isModule),
    );
    const entries = found.entries.map((entry) =>
      chosen.has(entry) && !entry.loader.launch
        ? entry.with({ loader: isolated(entry.loader, childOptions) })
        : entry,
    );
    return { ...found, entries };
  });
}

/** A module of a bundle counts too, so that it is refused and not run in the host. */
function isModule({ loader, target }: Entry): boolean {
  return loader.file !== undefined || target !== undefined;
}

/** A manifest's `data` has no code, and is left as it is. */
function matching(only: Matchers, entries: readonly Entry[], log: Log): Entry[] {
  try {
    const matchers = listMatchers("only", only);
    const names = new Set(entries.map(({ name }) => name));
    const guessFor = guesserOf([...names]);
    for (const name of matchers) {
      if (typeof name !== "string" || name.includes("*") || names.has(name)) continue;
      const guess = guessFor(name);
      if (guess)
        log.warnOnce(`\`only\` lists ${quote(name)}, but no plugin has that name.${guess}`);
    }
    return entries.filter(
      (entry) => (isModule(entry) || !entry.loader.roots) && matchers.some(matcherTest(entry)),
    );
  } catch (cause) {
    if (cause instanceof UsageError) throw cause;
    throw new UsageError(
      `\`only\` failed, so it is not known what to isolate: ${sentence(messageOf(cause))} Fix that function.`,
      { cause },
    );
  }
}

/** It has no `code`, since the host imports none. A change shows in `data`, and a reload replaces the process. */
function isolated(loader: EntryLoader, options: ChildOptions): EntryLoader {
  const { environment, roots, isDropIn, code } = loader;
  const launch: Launcher = (request) => launchInChild(request, loader, options);
  const stamp = stampOf(loader);
  return {
    environment,
    roots,
    isDropIn,
    data: [code?.location, code?.revision, stamp],
    launch,
    isGoneFromDisk: () => stampOf(loader) !== stamp,
    fetch() {
      throw new ExplainedError(
        "it is isolated, so its export cannot reach the host. Load it through a manager with `invokeOnLoad: true`",
      );
    },
    fetchSync() {
      throw new MustWait("it is isolated");
    },
  };
}

/** Shows an edit that leaves the version as it is. */
function stampOf({ file }: EntryLoader): string | undefined {
  try {
    return file && revisionOf(statSync(file()));
  } catch {
    return undefined; // The child will say what is wrong with the target.
  }
}
