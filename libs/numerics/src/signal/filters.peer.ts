/** Against SciPy. */
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { planMotionFilter } from "./motion-filter.js";
import { clean, largestDifference } from "./testing/series.js";

const script = fileURLToPath(new URL("filters.py", import.meta.url));
const { input, butterworth, motion } = JSON.parse(execFileSync("/usr/bin/python3", [script], { encoding: "utf8" }));

test.each(butterworth)("sosfiltfilt, ends included: $filter", ({ filter, expected }) => {
  // One step of float32 at 100.
  expect(largestDifference(clean([input], { filter })[0], expected)).toBeLessThan(8e-6);
});

test.each(motion)("filtfilt of motion at a TR of $tr s: $request", ({ request, tr, expected }) => {
  const found = planMotionFilter(request, tr).apply(Float64Array.from(input.slice(0, expected.length)));
  expect(largestDifference(found, expected)).toBeLessThan(1e-9);
});
