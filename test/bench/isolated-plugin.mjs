// The one task of isolate.mjs, in the form that each side takes.
const handle = ({ n }) => ({ n: n + 1, pid: process.pid });

export default handle;
export const plugin = { handle };

if (process.argv.includes("--answer")) {
  process.on("message", (task) => process.send(handle(task)));
  process.send("ready");
}
