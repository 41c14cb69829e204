/**
 * Fakes for hosts, and checks for plugin authors. None needs a particular test runner.
 *
 * @module longshore/testing
 */
export { assertConforms, type ConformanceOptions } from "./assert-conforms.js";
export { fakeExtension, type FakeOptions } from "./fake-extension.js";
export { withPlugins, type Fakes } from "./with-plugins.js";
