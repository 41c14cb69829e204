import { Worker } from "node:worker_threads";
import { LIFELINE_FD } from "../protocol.js";

const SOURCE = `
  const end = () => process.kill(process.platform === "win32" ? process.pid : -process.pid, "SIGKILL");
  new (require("node:net").Socket)({ fd: ${LIFELINE_FD}, readable: true, writable: false })
    .on("error", end).on("close", end).resume();`;

/** Kills this process, and all that it has started, when the host ends. It is a thread, since the plugin may never yield. Until then it keeps the process alive. */
export function endWithHost(): void {
  new Worker(SOURCE, { eval: true, execArgv: [], env: {}, stdout: true, stderr: true });
}
