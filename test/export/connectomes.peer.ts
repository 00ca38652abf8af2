/** Against bctpy and nilearn. */
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { measureNodes } from "@fornix/numerics/graphs";
import { expectClose } from "../support/embedded.js";
import { exported, result, storeWith } from "./support.js";

const script = fileURLToPath(new URL("connectomes.py", import.meta.url));
const { graphs, cohorts } = JSON.parse(
  execFileSync("conda-python", [script], { encoding: "utf8", maxBuffer: 2 ** 26 }),
);

test.each(graphs)("$name", ({ weights, empty, options, measures }) => {
  const cells = weights.flatMap((row, i) =>
    row.map((weight, j) => (empty.includes(i) || empty.includes(j) ? NaN : weight)),
  );
  const graph = { rows: weights.length, columns: weights.length, values: Float64Array.from(cells) };
  for (const [measure, expected] of Object.entries(measures)) {
    const values = measureNodes(graph, measure, options).filter((_, node) => !empty.includes(node));
    expectClose(values, expected, 1e-10);
  }
});

test.each(cohorts)("the tangent space of $regions regions", async ({ regions, training, covariances, tangent }) => {
  const names = Array.from({ length: regions }, (_, i) => `r${i}`);
  const about = { kind: "MATRIX", rows: names, columns: names, metadata: { marker: { conn_method: "covariance" } } };
  const subjects = covariances.map((_, i) => `s${10 + i}`);
  const store = await storeWith(
    Object.fromEntries(subjects.map((name, i) => [name, [result("cov", covariances[i].flat(), about)]])),
  );
  const fitOn = { file: "training.txt", selectors: subjects.slice(0, training).map((name) => [name]) };
  const { rows, warnings } = await exported(store, { transform: "tangent", fitOn });
  const ours = rows.slice(1).flatMap((row) => row.slice(1).map(Number));
  const theirs = tangent.flatMap((matrix) => matrix.flatMap((row, i) => row.slice(0, i + 1)));
  expect([ours.length, warnings]).toEqual([theirs.length, []]);
  expect(ours.reduce((largest, value, i) => Math.max(largest, Math.abs(value - theirs[i])), 0)).toBeLessThan(1e-5);
});
