import { mkdirSync } from "node:fs";
import {
  DriverManager,
  entryPoints,
  HookManager,
  NameDispatchExtensionManager,
  watch,
} from "longshore";
import { container as root, provide } from "longshore/di";
import {
  CONFIG,
  Handler,
  LOGGER,
  Storage,
  type Config,
  type Logger,
  type Refine,
} from "metering-core";
import { AgentError, reasonOf } from "./errors.js";
import type { Flags } from "./flags.js";
import { HANDLERS, Pipeline, REFINE } from "./pipeline.js";
import { Polling } from "./polling.js";
import { Recorder } from "./recorder.js";
import { origins, report } from "./report.js";

/** How long the store gets for each step of a stop. */
const PATIENCE_MS = 5_000;

/** Runs until the rounds are done or `interrupted` resolves. `await using` closes all, last first. */
export async function runAgent(
  { config, rounds, redis }: Flags,
  logger: Logger,
  interrupted: Promise<void>,
): Promise<void> {
  const started = Date.now();
  prepare(config, logger);
  const container = root.createChildContainer();
  container
    .registerInstance(CONFIG, config)
    .registerInstance(LOGGER, logger)
    .registerSingleton(Recorder)
    .registerSingleton(Pipeline);
  const invoked = { invokeOnLoad: true, container, disposeTimeout: PATIENCE_MS } as const;

  // One driver, chosen by name.
  await using storage = await DriverManager.load({
    contract: Storage,
    name: config.storage,
    config: config.plugins?.storage ?? {},
    ...invoked,
  });
  provide(container, storage);
  logger.info(`Driver: ${origins(storage)}`);

  // Events, dispatched to the handlers that the configuration names.
  await using handlers = await NameDispatchExtensionManager.load({
    contract: Handler,
    config: config.plugins?.handlers ?? {},
    ...invoked,
  });
  for (const name of Object.values(config.handlers).flat()) handlers.get(name); // Throws for a mistyped one.
  const refine = await HookManager.load<Refine>({ namespace: "metering.hooks", name: "refine" });
  container.registerInstance(HANDLERS, handlers).registerInstance(REFINE, refine);
  logger.info(`Handlers: ${origins(handlers)}\nHooks: ${origins(refine)}`);

  // All pollsters, on a schedule.
  {
    await using polling = container.resolve(Polling);
    await polling.start(container, redis);
    using _watcher = watch({ namespace: "metering.pollsters" }, () => polling.reload());
    await Promise.race([polling.afterRounds(rounds), interrupted]);
  }
  const lost = await container.resolve(Recorder).finish(PATIENCE_MS);
  if (lost > 0)
    throw new AgentError(
      `Samples that may be lost, since they were not stored in ${config.storage}: ${lost}.`,
    );
  const table = await report(storage.driver, started).catch((error: unknown) => {
    throw new AgentError(`The samples are stored, but cannot be read back: ${reasonOf(error)}.`);
  });
  logger.info(`\nRead back from ${config.storage}:\n${table}\n`);
}

function prepare({ dataDir, disable, isolate = [] }: Config, logger: Logger): void {
  try {
    mkdirSync(dataDir, { recursive: true });
  } catch (error) {
    throw new AgentError(
      `The data folder cannot be made: ${(error as Error).message}. Choose another with --data.`,
    );
  }
  for (const [setting, patterns] of Object.entries({ disable, isolate }))
    for (const pattern of patterns)
      if (entryPoints({ namespace: "metering.pollsters", allow: [pattern] }).length === 0)
        logger.warn(
          `"${setting}" lists ${JSON.stringify(pattern)}, but no pollster has that name.`,
        );
}
