import js from "@eslint/js";
import nx from "@nx/eslint-plugin";
import { defineConfig } from "eslint/config";
import globals from "globals";
import ts from "typescript-eslint";

const source = ["libs/*/src/**/*.ts", "services/*/src/**/*.ts"];
const tests = ["**/*.{test,peer}.ts", "**/testing/**", "test/**"];

export default defineConfig(
  { ignores: ["dist", ".nx", "coverage", "**/generated"] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { eqeqeq: "error", "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }] },
  },
  { files: tests, languageOptions: { globals: globals.jest } },
  {
    files: source,
    ignores: tests,
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-non-null-assertion": "error",
    },
  },
  {
    files: [...source, "{libs,services}/*/page/*.ts"],
    ignores: tests,
    plugins: { "@nx": nx },
    rules: {
      "@nx/enforce-module-boundaries": [
        "error",
        {
          // The subfolders of a library import each other by their subpaths.
          allowCircularSelfDependency: true,
          // The rule takes a project to be lazy as a whole, but of these only some subpaths are.
          checkDynamicDependenciesExceptions: ["^@fornix/(datalad|gateway|host|results/dom)"],
          depConstraints: [
            { sourceTag: "base", onlyDependOnLibsWithTags: [] },
            { sourceTag: "numerical", onlyDependOnLibsWithTags: ["base", "numerical"] },
            { sourceTag: "library", onlyDependOnLibsWithTags: ["base", "numerical", "library"] },
            { sourceTag: "service", onlyDependOnLibsWithTags: ["base", "numerical", "library"] },
            { sourceTag: "wiring", onlyDependOnLibsWithTags: ["*"] },
          ],
        },
      ],
    },
  },
  {
    files: ["**/*.{js,ts}"],
    ignores: ["services/cli/**"],
    rules: {
      "no-restricted-imports": [
        "error",
        {
          patterns: [
            { group: ["**/cli/src/**"], message: "Nothing imports the command." },
            { group: ["commander", "cli-progress"], message: "Only the command knows flags and the terminal." },
          ],
        },
      ],
    },
  },
  {
    files: ["libs/{kernels,numerics}/src/**/*.ts"],
    ignores: tests,
    rules: {
      "no-restricted-imports": [
        "error",
        { patterns: [{ group: ["node:fs*", "node:net", "*grpc*"], message: "Numerical code knows no files or RPC." }] },
      ],
    },
  },
);
