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
import { ConfigError } from "./config.js";
import type { Flags } from "./flags.js";
import { HANDLERS, Pipeline, REFINE } from "./pipeline.js";
import { Polling } from "./polling.js";
import { report } from "./report.js";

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
    .registerSingleton(Pipeline);
  const invoked = { invokeOnLoad: true, container } as const;

  // One driver, chosen by name.
  await using storage = await DriverManager.load({
    contract: Storage,
    name: config.storage,
    config: config.plugins?.storage ?? {},
    ...invoked,
  });
  provide(container, storage);

  // Events, dispatched to the handlers that the configuration names.
  await using handlers = await NameDispatchExtensionManager.load({
    contract: Handler,
    config: config.plugins?.handlers ?? {},
    ...invoked,
  });
  for (const name of Object.values(config.handlers).flat()) handlers.get(name); // Throws for a mistyped one.
  container.registerInstance(HANDLERS, handlers);
  container.registerInstance(
    REFINE,
    await HookManager.load<Refine>({ namespace: "metering.hooks", name: "refine" }),
  );

  // All pollsters, on a schedule.
  {
    await using polling = container.resolve(Polling);
    await polling.start(container, redis);
    using _watcher = watch({ namespace: "metering.pollsters" }, () => polling.reload());
    await Promise.race([polling.afterRounds(rounds), interrupted]);
  }
  logger.info(`\nRead back from ${config.storage}:\n${await report(storage.driver, started)}\n`);
}

function prepare({ dataDir, disable, isolate = [] }: Config, logger: Logger): void {
  try {
    mkdirSync(dataDir, { recursive: true });
  } catch (error) {
    throw new ConfigError(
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
