export * from "./demo.js";
export * from "@fornix/numerics/random";
export * from "./study.js";
