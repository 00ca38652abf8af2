import fc from "fast-check";
import { crossCorrelation } from "./cross-correlation.js";
import { cross, long } from "./testing/recorded.js";
import { expectClose, filled, nearlyConstant, noise, refusal, sum, tiedSeries } from "./testing/series.js";

describe.each(["pearson", "spearman", "kendall"] as const)("%s", (method) => {
  test("agrees with pandas", () => {
    expectClose(crossCorrelation(long.slice(1), long, method), cross[method]);
  });

  test("is NaN for an empty or a constant region, and only there", () => {
    const matrix = crossCorrelation([filled(12, NaN), long[1]], [long[0], nearlyConstant(12)], method);
    expectClose(matrix, [NaN, NaN, cross[method][0], NaN]);
  });

  test("needs three volumes, and as many on both sides", () => {
    expect(() => crossCorrelation(noise(1, 2), noise(1, 2), method)).toThrow(refusal("bad-input", /at least 3/));
    expect(() => crossCorrelation(noise(1, 4), noise(1, 5), method)).toThrow(refusal("bad-input", /4 and 5/));
  });
});

test("Kendall's tau-b is the cosine between the signs of all differences", () => {
  const signs = (x) => [...x].flatMap((a) => [...x].map((b) => Math.sign(a - b)));
  fc.assert(
    fc.property(tiedSeries(25), tiedSeries(25, 25, 20), (x, y) => {
      const [a, b] = [signs(x), signs(y)];
      const cosine = sum(a.map((v, i) => v * b[i])) / Math.sqrt(sum(a.map(Math.abs)) * sum(b.map(Math.abs)));
      expectClose(crossCorrelation([x], [y], "kendall"), [cosine]);
    }),
  );
});
