import {
  contentOf,
  isSameContent,
  rebuild,
  trackEdits,
  withoutEdits,
  type Content,
  type Edits,
} from "../support/content.js";

/** One plugin's configuration. */
export class PluginConfig {
  /** The host's value, as it was when it was read. */
  readonly given: Content;
  /** What the plugin has changed in its value. That is no change of the host's. */
  readonly edits: Edits;
  readonly #checked: Content;

  constructor(given: Content, checked: Content, edits: Edits = new Map()) {
    this.given = given;
    this.edits = edits;
    this.#checked = checked;
  }

  /** What the plugin gets: the host's own value, or what its schema made of that. */
  get value(): unknown {
    return this.#checked.value;
  }

  /**
   * Runs the plugin's code, and notes what it changes in its value, so that a reload does not take that
   * for the host's edit.
   */
  lend<T>(work: () => T): T {
    return trackEdits(this.value, this.edits, work);
  }

  /**
   * This configuration as it was when it was read, even if the host or a plugin has since edited the value
   * in place.
   */
  asRead(): PluginConfig {
    if (isSameContent(this.#checked, contentOf(this.value))) return this;
    return new PluginConfig(this.given, contentOf(rebuild(this.#checked)), this.edits);
  }
}

/** Whether the host's value is still the one that a configuration came from. */
export function isMadeFrom(config: PluginConfig | undefined, given: Content | undefined): boolean {
  if (!config || !given) return (config?.given ?? given)?.value === undefined;
  return isSameContent(config.given, withoutEdits(given, config.edits));
}
