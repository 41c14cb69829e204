import { describeEntry } from "../entry-point.js";
import { ConfigError, IncompatiblePluginError } from "../errors.js";
import type { LaunchRequest } from "../loading/launch.js";
import type { EntryLoader } from "../modules/entry-loader.js";
import { hostKind } from "../modules/host.js";
import { heapLimit } from "../support/heap.js";
import { listOf, quote } from "../support/text.js";
import { ExplainedError } from "../support/thrown.js";
import { CannotCross } from "./copy.js";
import { ownEnvOf } from "./flags.js";
import { toFrame, type Frame } from "./frames.js";
import type { ChildOptions } from "./options.js";
import { inBundle } from "./process.js";
import type { Place, Shape, StartRequest } from "./protocol.js";
import { Supervisor } from "./supervisor.js";

/** Starts a plugin in a child, and gives the object that stands for it. `loader` is the one it had before. */
export async function launchInChild(
  request: LaunchRequest & { readonly signal: AbortSignal },
  loader: EntryLoader,
  options: ChildOptions,
): Promise<object> {
  const { entry, signal } = request;
  if (entry.needs.length > 0)
    throw new IncompatiblePluginError(
      `${describeEntry(entry)} needs ${listOf(entry.needs.map(quote))}, but an isolated plugin cannot be given other plugins. Leave it out of \`only\`.`,
    );
  if (process.versions.bun)
    throw new ExplainedError(
      "isolation needs the serializer of node:v8, which Bun lacks. Run the host with Node, or leave the plugin out of `only`",
    );
  const supervisor = new Supervisor(request, options, startFrameOf(request, loader, options));
  signal.addEventListener("abort", () => supervisor.abandon());
  return standIn(await supervisor.start(request.onStart), supervisor);
}

/** Every child of the plugin gets these same bytes, whatever the host does to its config meanwhile. */
function startFrameOf(
  { entry, settings, contracts, config }: LaunchRequest,
  loader: EntryLoader,
  options: ChildOptions,
): Frame {
  const { id, namespace, name, package: from, via } = entry;
  const { target, details } = entry.fields;
  try {
    return toFrame("start", 0, {
      fields: { id, namespace, name, target, details, package: from, via },
      place: placeOf(loader, target !== undefined),
      kind: hostKind(),
      contracts: contracts.map((spec) => ({ ...spec, base: spec.base.name })),
      enforce: settings.enforce,
      callInit: settings.callInit,
      hasContainer: settings.container !== undefined,
      isConfigured: config !== undefined,
      config: config?.value,
      invokeArgs: settings.invokeArgs,
      hostsHeap: heapLimit(),
      isStdoutRead: options.onOutput !== undefined,
      env: ownEnvOf(options),
    } satisfies StartRequest);
  } catch (error) {
    if (!(error instanceof CannotCross)) throw error;
    const [part, ...path] = error.path;
    const fix = "Pass plain data, or leave the plugin out of `only`";
    if (part !== "config")
      throw new ExplainedError(
        `it is isolated, and \`${String(part)}\` ${error.describe(1)}. ${fix}`,
      );
    throw new ConfigError(
      `${describeEntry(entry)} is isolated, and its configuration ${error.describe(1)}. ${fix}.`,
      [{ path, message: `${error.message} cannot go to another process` }],
    );
  }
}

function placeOf({ file, module, code, environment }: EntryLoader, hasTarget: boolean): Place {
  if (module !== undefined)
    return { dir: code!.location, name: environment?.manifest.name, module };
  if (file) return { file: file() };
  if (hasTarget) throw inBundle();
  throw new ExplainedError(
    "it is a value in the host's code, and only a file can be isolated. Move it to a file, or leave it out of `only`",
  );
}

function standIn({ isFunction, methods, properties }: Shape, supervisor: Supervisor): object {
  const caller =
    (method: string | undefined) =>
    (...args: unknown[]): Promise<unknown> =>
      supervisor.call(method, args);
  const dispose = (): Promise<void> => supervisor.dispose();
  const members = {
    ...properties,
    ...Object.fromEntries(
      methods.map((name) => [name, name === "dispose" ? dispose : caller(name)]),
    ),
    [Symbol.asyncDispose]: dispose,
  };
  return isFunction
    ? Object.defineProperties(caller(undefined), Object.getOwnPropertyDescriptors(members))
    : members;
}
