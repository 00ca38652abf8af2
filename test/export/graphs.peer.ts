/** Against NetworkX and SciPy. */
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { measureNodes } from "@fornix/numerics/graphs";
import { expectClose } from "../support/embedded.js";

const script = fileURLToPath(new URL("graphs.py", import.meta.url));
const cases = JSON.parse(execFileSync("/usr/bin/python3", [script], { encoding: "utf8", maxBuffer: 2 ** 26 }));

test.each(cases)("$name", ({ weights, measures }) => {
  const graph = { rows: weights.length, columns: weights.length, values: Float64Array.from(weights.flat()) };
  for (const [measure, expected] of Object.entries(measures))
    expectClose(measureNodes(graph, measure), expected, 1e-10);
});
