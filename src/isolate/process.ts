import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import type { Socket } from "node:net";
import path from "node:path";
import type { ProcessEnd } from "../errors.js";
import { ownDir } from "../runtime/node.js";
import { exists, isFile } from "../support/disk.js";
import { ExplainedError, messageOf } from "../support/thrown.js";
import { ignore } from "../support/values.js";
import { commandOf } from "./flags.js";
import type { ChildOptions } from "./options.js";
import { toHostsStderr, type Output } from "./output.js";
import { CHANNEL_FD, LIFELINE_FD } from "./protocol.js";

const TAIL_BYTES = 8_192;

/** How long after an exit the last output may take. A process that the plugin started can hold the pipes open. */
const LAST_OUTPUT_MS = 200;

/** In a group of its own, a child gets no Ctrl-C, and dies with all that it has started. */
const HAS_GROUPS = process.platform !== "win32";

/** On Windows, a child can read and write a pipe at the same time only if the pipe is "overlapped". */
const TWO_WAY = process.platform === "win32" ? "overlapped" : "pipe";

export function inBundle(): ExplainedError {
  return new ExplainedError(
    "isolation does not work in a bundle, since its process needs Longshore and the plugin as files. " +
      "Install both beside the bundle and mark them as external, or leave the plugin out of `only`",
  );
}

/** One child, as the operating system sees it. It keeps the host alive only while it is held. */
export class PluginProcess {
  readonly channel: Socket;
  /** Resolves when it has ended, and its output has been read. */
  readonly ended: Promise<ProcessEnd>;
  readonly #child: ChildProcess;
  #tail = Buffer.alloc(0);
  #hasExited = false;

  /** `title` is only there for `ps`. `cwd` is used if it still exists. With no `output`, the child writes to the host's streams. */
  static async start(
    title: string,
    cwd: string,
    options: ChildOptions,
    output?: Output,
  ): Promise<PluginProcess> {
    const script = ownDir && path.join(ownDir, "isolate-child.js");
    if (!script || !isFile(script)) throw inBundle();
    if (process.permission?.has("worker") === false)
      throw new ExplainedError(
        "isolation needs a child process, with a thread that watches the host. Run Node with --allow-child-process and --allow-worker",
      );
    const { flags, env } = commandOf(options);
    try {
      const child = spawn(process.execPath, [...flags, script, title], {
        env,
        cwd: exists(cwd) ? cwd : undefined,
        stdio: ["ignore", output ? "pipe" : "inherit", "pipe", TWO_WAY, TWO_WAY],
        detached: HAS_GROUPS,
        windowsHide: true,
      });
      await once(child, "spawn");
      return new PluginProcess(child, output ?? toHostsStderr);
    } catch (cause) {
      throw new ExplainedError(
        `no process could be made for it (${messageOf(cause)}). Check the limits on processes and open files, and Node's permissions`,
        { cause },
      );
    }
  }

  private constructor(child: ChildProcess, output: Output) {
    this.#child = child.on("error", ignore);
    const [stdout, stderr, channel, lifeline] = [1, 2, CHANNEL_FD, LIFELINE_FD].map((fd) =>
      (child.stdio[fd] as Socket | null)?.on("error", ignore).unref(),
    ) as [Socket | undefined, Socket, Socket, Socket];
    this.channel = channel;
    child.unref();
    stderr.on("data", (chunk: Buffer) => {
      this.#tail = Buffer.concat([this.#tail, chunk.subarray(-TAIL_BYTES)]).subarray(-TAIL_BYTES);
    });
    output(stderr, "stderr");
    if (stdout) output(stdout, "stdout");
    this.ended = new Promise((resolve) => {
      child.once("exit", (exitCode, signal) => {
        this.kill();
        this.#hasExited = true;
        const finish = (): void => {
          clearTimeout(timer);
          channel.destroy();
          lifeline.destroy();
          resolve({
            exitCode: exitCode ?? undefined,
            signal: signal ?? undefined,
            stderr: this.stderr,
          });
        };
        const timer = setTimeout(finish, LAST_OUTPUT_MS);
        child.once("close", finish);
      });
    });
  }

  get stderr(): string {
    return this.#tail.toString();
  }

  hold(isHeld: boolean): void {
    if (isHeld) this.#child.ref();
    else this.#child.unref();
  }

  kill(): void {
    if (this.#hasExited) return; // Its id may be another's by now.
    try {
      process.kill(HAS_GROUPS ? -this.#child.pid! : this.#child.pid!, "SIGKILL");
    } catch {
      // Nothing is left of it.
    }
  }
}
