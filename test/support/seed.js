/** fast-check with a fixed seed. jest.config.js maps the package to this file, so only tests that use it load it. */
import fc from "../../node_modules/fast-check/lib/fast-check.js";

fc.configureGlobal({ seed: 1906, numRuns: 50 });

export default fc;
