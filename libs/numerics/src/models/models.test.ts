/** The fits, against the models as they are defined: whitened or built for each trial, and solved by ml-matrix. */
import { Matrix, pseudoInverse } from "ml-matrix";
import { seededRandom } from "../random/index.js";
import { buildResponseColumns } from "./design.js";
import * as models from "./index.js";
import { convolveEvents } from "./response.js";

const range = (length) => Array.from({ length }, (_, i) => i);
const clockOf = (volumes, repetitionTime = 2) => ({
  times: Float64Array.from(volumes, (t) => t * repetitionTime),
  repetitionTime,
});
const event = (onset, duration, type = "a", modulation = 1) => ({ onset, duration, type, modulation });
const valuesOf = (columns) => columns.map(({ values }) => values);

const N = 70;
const random = seededRandom(1);
const MODEL = {
  events: [...range(9).map((i) => event(3.3 + 13.1 * i, i % 3, "ab"[i % 2], 1 + i / 7)), event(60, 4, "lone")],
  clock: clockOf(range(N)),
  hrf: "glover",
  derivative: true,
  highPass: 0.01,
  confounds: [{ name: "c", values: Float64Array.from(range(N), random.noise) }],
};

function autocorrelated(length, rho) {
  let value = 0;
  return Float64Array.from(range(length), () => Math.fround(200 + (value = rho * value + random.noise())));
}

const SERIES = range(11).map((i) => autocorrelated(N, (i - 4) / 7));
const BLOCK = { volumes: N, voxels: 11, values: Float32Array.from(range(N).flatMap((t) => SERIES.map((y) => y[t]))) };

function regress(columns, y) {
  const design = new Matrix(columns).transpose();
  const inverse = pseudoInverse(design, 1e-12);
  const betas = inverse.mmul(Matrix.columnVector(y));
  const residuals = Matrix.columnVector(y).sub(design.mmul(betas)).to1DArray();
  return { betas: betas.to1DArray(), residuals, covariance: inverse.mmul(inverse.transpose()) };
}

function planFit(columns, contrast, options) {
  const factorization = models.factorizeColumns(columns);
  const weights = [
    models.solveWeights(
      factorization,
      columns.map((_, j) => contrast[j] ?? 0),
    ),
  ];
  return models.planGlm({ basis: models.basisVectors(factorization), weights, scale: true, ...options });
}

describe("responses", () => {
  test.each(["spm", "glover"])("%s has unit area, so a long block settles at its modulation", (hrf) => {
    expect([...convolveEvents([event(0, 100, "a", 3)], hrf, clockOf([-1, 0, 16, 50, 66]))]).toEqual([0, 0, 3, 3, 0]);
  });

  test("an instant's is the difference of gamma densities, times a fiftieth of the repetition time", () => {
    const gamma = (shape, t) =>
      (t ** (shape - 1) * Math.exp(-t)) / range(shape - 1).reduce((all, i) => all * (i + 1), 1);
    const response = convolveEvents([event(-0.02, 0)], "spm", clockOf(range(16)));
    response.forEach((value, t) =>
      expect(value / 0.04).toBeCloseTo((gamma(6, 2 * t) - 0.167 * gamma(16, 2 * t)) / 0.833, 3),
    );
  });

  test("the drifts' number is not lost to a repetition time in float32", () => {
    const model = { ...MODEL, confounds: [], clock: clockOf(range(500), Math.fround(0.7)) };
    expect(models.buildNuisanceColumns(model)).toHaveLength(7 + 1);
  });
});

test.each(["ols", "ar1"])("%s fits a design with a repeated column, for regions and voxels alike", (noiseModel) => {
  const columns = valuesOf([
    ...models.buildTaskColumns(MODEL),
    ...MODEL.confounds,
    ...models.buildNuisanceColumns(MODEL),
  ]);
  const fit = planFit(columns, [1, 0, -1], { noiseModel });
  const { values } = fit(SERIES);
  expect(fit(BLOCK).values).toEqual(values);
  SERIES.forEach((series, i) => {
    const y = series.map((value) => (100 * value * N) / series.reduce((a, b) => a + b));
    const r = regress(columns, y).residuals;
    const sum = (term) => range(N).reduce((total, t) => total + term(t), 0);
    const found = sum((t) => r[t] * (r[t - 1] ?? 0)) / (N - 1) / (sum((t) => r[t] ** 2) / N);
    const rho = noiseModel === "ar1" ? Math.trunc(100 * found) / 100 : 0;
    const whiten = (x) => x.map((value, t) => value - rho * (x[t - 1] ?? 0));
    const { betas, residuals, covariance: c } = regress(columns.map(whiten), whiten(y));
    const noise = sum((t) => residuals[t] ** 2) / (N - columns.length + 1);
    expect(values.effect[i]).toBeCloseTo(betas[0] - betas[2], 9);
    expect(values.variance[i]).toBeCloseTo(noise * (c.get(0, 0) + c.get(2, 2) - 2 * c.get(0, 2)), 9);
  });
});

test("a series with no baseline is NaN, a constant one has no effect, and neither touches its neighbours", () => {
  const fit = planFit(valuesOf([...models.buildTaskColumns(MODEL), ...models.buildNuisanceColumns(MODEL)]), [1], {
    noiseModel: "ar1",
  });
  const [y] = SERIES;
  const { values, unscalable } = fit([y.map((v) => v - 199.9), y.map((v) => -v), y.with(5, NaN), y.map(() => 0.1), y]);
  expect(unscalable).toEqual([0, 1]);
  expect([...values.effect].map((value) => value + 0)).toEqual([NaN, NaN, NaN, 0, fit([y]).values.effect[0]]);
  expect(values.variance[3]).toBe(0);
});

test("of two columns that are alike, only the sum can be estimated", () => {
  const [x] = SERIES;
  const factorization = models.factorizeColumns([x, x.slice(), x.map(() => 0), x.map(() => 1)]);
  const estimable = (...contrast) => models.solveWeights(factorization, [...contrast, 0]) !== undefined;
  expect([estimable(1, 1, 0), estimable(1, -1, 0), estimable(1, 0, 0), estimable(1, 1, 1)]).toEqual([
    true,
    false,
    false,
    false,
  ]);
});

test.each([false, true])("lss and lsa are the models that they name; derivative: %s", (derivative) => {
  const model = { ...MODEL, derivative };
  const [{ events }, [y]] = [model, SERIES];
  const nuisance = valuesOf(models.buildNuisanceColumns(model));
  const own = events.map((trial) => valuesOf(buildResponseColumns("", [trial], model)));
  const betasBy = (design) => models.planBetaSeries(design(model).weights, N, false)([y]).values.betas;
  const [lss, lsa] = [models.designTrialsSeparately, models.designTrialsTogether].map(betasBy);
  const together = regress([...own.flat(), ...nuisance], y).betas;
  events.forEach((_, i) => {
    const others = valuesOf(models.buildTaskColumns({ ...model, events: events.toSpliced(i, 1) }));
    expect(lss[i]).toBeCloseTo(regress([...own[i], ...others, ...nuisance], y).betas[0], 7);
    expect(lsa[i]).toBeCloseTo(together[i * own[i].length], 7);
  });
});

describe("on null data with autocorrelated noise", () => {
  const ALL = range(400);
  const NULL = range(2000).map(() => autocorrelated(ALL.length, 0.4));

  function falsePositives(noiseModel, kept) {
    const events = range(20).map((i) => event(10 + 39 * i, 16));
    // Few drifts, since each lowers the estimate of ρ.
    const model = { ...MODEL, events, highPass: 0.002, derivative: false, confounds: [], clock: clockOf(kept) };
    const columns = valuesOf([...models.buildTaskColumns(model), ...models.buildNuisanceColumns(model)]);
    const { effect, variance } = planFit(columns, [1], { noiseModel })(
      NULL.map((y) => Float64Array.from(kept, (t) => y[t])),
    ).values;
    const toZ = models.planTToZ(kept.length - columns.length);
    return effect.filter((value, i) => Math.abs(toZ(value / Math.sqrt(variance[i]))) > 1.96).length / NULL.length;
  }

  test.each([
    ["all volumes", ALL],
    ["a tenth of them censored", ALL.filter((t) => t % 21 > 1)],
  ])("ar1 has about 5%% of |z| above 1.96 with %s, and ols far more", (_, kept) => {
    expect(falsePositives("ar1", kept)).toBeGreaterThan(0.035);
    expect(falsePositives("ar1", kept)).toBeLessThan(0.075);
    expect(falsePositives("ols", kept)).toBeGreaterThan(0.14);
  });
});

test("z has t's tail probability", () => {
  // With 1 degree of freedom the tail is 1/2 - atan(t)/π, and with 2 it is 1/2 - t/(2√(2 + t²)).
  expect(models.planTToZ(1)(Math.tan(0.475 * Math.PI))).toBeCloseTo(1.959963984540054, 7);
  expect(models.planTToZ(2)(-0.98 * Math.sqrt(2 / (1 - 0.98 ** 2)))).toBeCloseTo(-2.3263478740408408, 7);
  expect([0, NaN].map(models.planTToZ(30))).toEqual([0, NaN]);
  expect(models.planTToZ(300)(Number.MAX_VALUE)).toBeLessThan(1000);
});
