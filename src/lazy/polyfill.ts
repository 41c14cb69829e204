// Built as CommonJS, and as a file of its own, so that it runs before tsyringe loads.
// Loaded on top of another polyfill, reflect-metadata fails.
if (!("defineMetadata" in Reflect && "getOwnMetadata" in Reflect)) require("reflect-metadata");
