import os from "node:os";

export function uptime() {
  return `up for ${Math.round(os.uptime() / 60)} minutes`;
}

export function morning() {
  return `good morning from ${os.hostname()}`;
}
