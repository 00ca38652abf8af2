import { availableParallelism } from "node:os";

export default {
  // By default a core is left free, which on two cores doubles the time.
  maxWorkers: Math.min(availableParallelism(), 8),
  roots: ["<rootDir>/libs", "<rootDir>/services", "<rootDir>/test"],
  testMatch: ["**/*.test.ts"],
  extensionsToTreatAsEsm: [".ts"],
  transform: { "\\.ts$": ["@swc/jest", { jsc: { target: "es2023", parser: { syntax: "typescript" } } }] },
  moduleNameMapper: {
    "^fast-check$": "<rootDir>/test/support/seed.js",
    "^(\\.{1,2}/.*)\\.js$": "$1",
    "^@fornix/([^/]+)(.*)$": ["<rootDir>/libs/$1/src$2/index.ts", "<rootDir>/services/$1/src$2/index.ts"],
  },
  globalSetup: "<rootDir>/test/support/set-up.js",
  globalTeardown: "<rootDir>/test/support/tear-down.js",
  // Globals are slow to look up from inside jest's sandbox, and numerical loops use this one all the time.
  sandboxInjectedGlobals: ["Math"],
  testTimeout: 120_000,
};
