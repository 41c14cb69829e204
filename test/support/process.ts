import { spawn, type SpawnOptions } from "node:child_process";
import { once } from "node:events";
import { afterAll, expect, vi } from "vitest";

const running = new Set<ReturnType<typeof spawn>>();
afterAll(() => running.forEach((child) => child.kill("SIGKILL")));

/** What `npm run` and Vitest put in the environment would steer the tools that tests start. */
const inherited = Object.fromEntries(
  Object.entries(process.env).filter(
    ([key]) =>
      !/^(npm_(package|lifecycle|command|execpath|config_(local_)?prefix|config_user_agent)|VITEST|NODE_ENV|NODE_PATH|INIT_CWD|NO_COLOR|FORCE_COLOR)/.test(
        key,
      ),
  ),
);

/** Starts a process, and gathers its output. */
export function start(command: string, args: string[], options: SpawnOptions = {}) {
  // Only installers need TLS. To read extra certificates can double the start of any other process.
  const certificates = /\/(?:node|longshore)$/.test(command) && { NODE_EXTRA_CA_CERTS: "" };
  const child = spawn(command, args, {
    stdio: ["ignore", "pipe", "pipe"],
    ...options,
    env: { ...inherited, ...certificates, ...options.env },
  });
  running.add(child);
  const output = { stdout: "", stderr: "" };
  child.stdout!.setEncoding("utf8").on("data", (text) => (output.stdout += text));
  child.stderr!.setEncoding("utf8").on("data", (text) => (output.stderr += text));
  const exited = once(child, "close").then(([code]) => {
    running.delete(child);
    return { code: code as number | null, ...output };
  });
  const printed = (pattern: RegExp) =>
    vi.waitFor(() => expect(output.stdout + output.stderr).toMatch(pattern), {
      timeout: 45_000,
      interval: 20,
    });
  return { child, output, exited, printed };
}

export const run = (command: string, args: string[], options?: SpawnOptions) =>
  start(command, args, options).exited;

export const node = (args: string[], options?: SpawnOptions) =>
  run(process.execPath, args, options);

/** Runs a command that must succeed, and gives its output. */
export async function ok(command: string, args: string[], options?: SpawnOptions) {
  const { code, stdout, stderr } = await run(command, args, options);
  if (code !== 0)
    throw new Error(`${command} ${args.join(" ")} exited with ${code}:\n${stdout}\n${stderr}`);
  return stdout;
}

/** Runs an ES module, given as text, in a folder. */
export const script = (cwd: string, source: string, flags: string[] = [], env = {}) =>
  node([...flags, "--input-type=module", "-e", source], { cwd, env });
