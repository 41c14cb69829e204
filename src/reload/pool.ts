import type { Entry } from "../discovery/entry.js";
import { isMadeFrom } from "../loading/config.js";
import { withEntryPoint } from "../loading/extension.js";
import {
  isRunning,
  isSameNeeded,
  type Imported,
  type Needed,
  type Plugin,
  type Running,
  type Standby,
} from "../loading/plugin.js";
import type { Content } from "../support/content.js";
import { isSameValue } from "../support/equal.js";
import { append } from "../support/values.js";

/** The plugins that a reload need not start: the old ones, and those that it has started already. */
export class Pool {
  readonly #byExport = new Map<Imported, (Running | Standby)[]>();

  add(plugin: Plugin): void {
    if ("inputs" in plugin) append(this.#byExport, plugin.inputs.imported, plugin);
  }

  has(plugin: Running | undefined): boolean {
    const others = plugin && this.#byExport.get(plugin.inputs.imported);
    return others?.some((other) => isRunning(other) && other.inputs === plugin!.inputs) ?? false;
  }

  /** Forgets the running plugins that fail a test, since they have been disposed. */
  keepOnly(test: (plugin: Running) => boolean): void {
    for (const [imported, plugins] of this.#byExport)
      this.#byExport.set(
        imported,
        plugins.filter((plugin) => !isRunning(plugin) || test(plugin)),
      );
  }

  /** The plugin that has these inputs, under its new entry. One that runs comes before one on standby. */
  find(
    entry: Entry,
    imported: Imported,
    given: Content | undefined,
    needs: Needed,
  ): Running | Standby | undefined {
    const plugins = this.#byExport.get(imported) ?? [];
    const same = plugins.filter(
      ({ inputs }) => isSameNeeded(inputs.needs, needs) && isMadeFrom(inputs.config, given),
    );
    const running = same.findLast(isRunning);
    if (!running) return same[0] && { ...same.at(-1)!, entry };

    // Its place among the others may have changed, although the plugin has not.
    let { extension } = running;
    const { id, via, name } = entry;
    const shown = extension.entryPoint as Entry;
    if (id !== shown.id || !isSameValue(via, shown.via))
      extension = withEntryPoint(extension, shown.with({ id, via, name }));
    const kept = { state: "running", entry, inputs: running.inputs, extension } as const;
    plugins[plugins.indexOf(running)] = kept;
    return kept;
  }
}
