const TOOLS = `${import.meta.dirname}/tools/node_modules`;

/** A tool that `npm run test:matrix` installs. Never put on the PATH, where its `node` would win. */
export const tool = (name: string) => `${TOOLS}/.bin/${name}`;

export const nodeBinary = (major: 22 | 24) => `${TOOLS}/node${major}/bin/node`;

export const toolPackage = (name: string) => `${TOOLS}/${name}`;
