import { defineConfig } from "vitest/config";

// These need the registry, a server or many processes. Each has a command of its own, so `npm test` stays quick.
const apart = ["faults", "install", "matrix", "servers"];

export default defineConfig({
  test: {
    maxWorkers: "100%",
    projects: [
      {
        test: {
          name: "quick",
          include: ["test/**/*.test.ts"],
          exclude: ["**/node_modules/**", ...apart.map((name) => `test/${name}/**`)],
          // These start hundreds of processes and need no TLS. Reading certificates can double each start.
          env: { NODE_EXTRA_CA_CERTS: "" },
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
      },
      ...apart.map((name, index) => ({
        test: {
          name,
          sequence: { groupOrder: index + 1 },
          include: [`test/${name}/*.test.ts`],
          testTimeout: 300_000,
          hookTimeout: 600_000,
          fileParallelism: name !== "servers",
        },
      })),
    ],
  },
});
