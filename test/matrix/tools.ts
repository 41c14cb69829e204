import { ok } from "../support/process.js";
import { tree } from "../support/tree.js";

const TOOLS = `${import.meta.dirname}/tools/node_modules`;

/** A tool that `npm run test:matrix` installs. Never put on the PATH, where its `node` would win. */
export const tool = (name: string) => `${TOOLS}/.bin/${name}`;

export const nodeBinary = (major: 22 | 24) => `${TOOLS}/node${major}/bin/node`;

export const toolPackage = (name: string) => `${TOOLS}/${name}`;

/** Points every installer at the registry that npm uses, and keeps them quiet. */
export async function installerEnv() {
  return {
    npm_config_audit: "false",
    npm_config_fund: "false",
    npm_config_prefer_offline: "true",
    YARN_NPM_REGISTRY_SERVER: (await ok("npm", ["config", "get", "registry"]))
      .trim()
      .replace(/\/$/, ""),
    YARN_GLOBAL_FOLDER: tree(),
    YARN_ENABLE_TELEMETRY: "0",
    YARN_ENABLE_IMMUTABLE_INSTALLS: "false",
  };
}
