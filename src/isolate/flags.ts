import type { ChildOptions } from "./options.js";

/** Flags that would make a child listen on the host's port, run the host's script, or become a runner. */
const HOSTS_OWN =
  /^(?:--(?:inspect|debug-port|eval|print|input-type|interactive|watch|test)(?:[-=].*)?|-(?:e|p|pe|i))$/s;

const INSPECTOR = /(?<!\S)(?:--(?:inspect|debug)-port\s+\S+|--inspect\S*)/g;

/** Node's flags and the environment for a child. */
export function commandOf({ memory, execArgv, env }: ChildOptions): {
  flags: string[];
  env: NodeJS.ProcessEnv;
} {
  const heap = memory === undefined ? [] : [`--max-old-space-size=${memory}`];
  const inherited = {
    ...process.env,
    NODE_OPTIONS: process.env.NODE_OPTIONS?.replace(INSPECTOR, ""),
  };
  // Electron's own program would start the whole application again.
  const asNode = process.versions.electron ? { ELECTRON_RUN_AS_NODE: "1" } : {};
  return {
    flags: [...(execArgv ?? withoutHostsOwn(process.execArgv)), ...heap],
    env: { ...(env ?? inherited), ...asNode },
  };
}

function withoutHostsOwn(flags: readonly string[]): string[] {
  let isDropping = false;
  return flags.filter((flag, index) => {
    // What is no flag is the value of the one before it.
    const isValue = !flag.startsWith("-") || /^(?:-e|-pe|--eval)$/.test(flags[index - 1] ?? "");
    if (!isValue) isDropping = HOSTS_OWN.test(flag);
    return !isDropping;
  });
}
