import { parseNetworks } from "@fornix/io/tables";
import { networkInLabel } from "@fornix/results/exports";
import { exported, result, storeWith } from "./support.js";

const N = NaN;
const matrix = (name, names, values, more = {}) =>
  result(name, values, { kind: "MATRIX", rows: names, columns: names, triangle: "TRIANGLE_LOWER", ...more });
const numbers = ({ rows }, labels = 1) =>
  rows.slice(1).map((row) => row.slice(labels).map((cell) => Number(cell ?? N)));
const near = (rows) => rows.map((row) => row.map((value) => (Number.isNaN(value) ? N : expect.closeTo(value, 5))));
const networksIn = (text) => parseNetworks(Buffer.from(text), "networks.tsv");

describe("tangent space", () => {
  const metadata = { marker: { conn_method: "covariance" } };
  const covariance = (name, values, more) => matrix(name, ["A", "B"], values, { metadata, ...more });
  // These share the eigenvectors (1, 1) and (1, -1), so their geometric mean is that of their eigenvalues.
  const withEigenvalues = (a, b) => [(a + b) / 2, (a - b) / 2, (a - b) / 2, (a + b) / 2];
  const logarithm = (a, b) => withEigenvalues(Math.log(a), Math.log(b)).toSpliced(1, 1);
  const gaps = (values) => matrix("gaps", ["A", "B", "C"], values, { metadata });
  const fitOn = (...names) => ({ file: "training.txt", selectors: names.map((name) => [name]) });
  const tangent = (request, format) => exported(store, { feature: "cov", transform: "tangent", ...request }, format);
  let store;
  beforeAll(async () => {
    store = await storeWith({
      a: [
        covariance("cov", withEigenvalues(2, 1)),
        covariance("flat", [2, 1, 1, 2]),
        gaps([1, 0, 0, 0, 7, 0, 0, 0, 9]),
        matrix("fc", ["A", "B"], [1, 0, 0, 1], { metadata: { marker: { conn_method: "correlation" } } }),
        covariance("windows", [1, 0, 0, 1], { kind: "TIMESERIES_2D" }),
      ],
      b: [
        covariance("cov", withEigenvalues(8, 9)),
        covariance("flat", [1, 1, 1, 1 + 2e-7]),
        gaps([4, N, 0, N, N, N, 0, N, 1]),
      ],
      c: [covariance("cov", withEigenvalues(32, 3)), covariance("flat", [1, 2, 2, 1])],
    });
  });

  test.each(["tsv", "parquet"])("the reference is the mean of all, with a warning, in %s", async (format) => {
    const table = await tangent({}, format);
    expect(table.rows[0]).toEqual(["subject", "A~A", "B~A", "B~B"]);
    expect(numbers(table)).toEqual(near([logarithm(1 / 4, 1 / 3), logarithm(1, 3), logarithm(4, 1)]));
    expect(table.warnings).toEqual([expect.stringContaining("leaks into cross-validation")]);
  });

  test("only the elements to fit on are in the reference, and never an excluded one", async () => {
    const expected = [logarithm(1 / 2, 1 / 3), logarithm(2, 3), logarithm(8, 1)];
    const fitted = await tangent({ fitOn: fitOn("sub-a", "b") });
    expect([numbers(fitted), fitted.warnings]).toEqual([near(expected), []]);
    expect(numbers(await tangent({ exclude: [["c"]] }))).toEqual(near(expected.slice(0, 2)));
    const both = await tangent({ fitOn: fitOn("a", "b", "c"), exclude: [["c"]] });
    expect([numbers(both), both.warnings]).toEqual([
      near(expected.slice(0, 2)),
      [expect.stringMatching(/but excluded.*"c"/)],
    ]);
  });

  test("a region without data can be dropped from all, or its element", async () => {
    const [a, c] = [Math.log(2), Math.log(3)];
    expect(numbers(await tangent({ feature: "gaps", nanPolicy: "drop_symmetric" }))).toEqual(
      near([
        [-a, N, N, 0, N, c],
        [a, N, N, 0, N, -c],
      ]),
    );
    expect(numbers(await tangent({ feature: "gaps", nanPolicy: "drop_element" }))).toEqual(near([[0, 0, 0, 0, 0, 0]]));
  });

  test.each([
    [{ feature: "fc" }, /needs a covariance, but fc holds the correlation/],
    [{ feature: "flat" }, /singular or indefinite for "b", "c"\. .*shrinkage/],
    [{ feature: "gaps" }, /1 region \(B\) among "b".*drop_symmetric/],
    [{ feature: "windows" }, /one for each window/],
    [{ fitOn: fitOn("a", "z") }, /training.txt lists 1 element that cov does not have: "z"/],
    [{ fitOn: fitOn("a"), exclude: [["a"]] }, /No element of cov is left/],
    [{ density: 0.5 }, /whole covariance/],
    [{ transform: "degree", fitOn: fitOn("a") }, /only with --transform tangent/],
  ])("%j is refused", (request, message) => expect(tangent(request)).rejects.toThrow(message));
});

describe("networks and thresholds", () => {
  const names = ["A", "B", "C", "D"];
  const weights = [9, 1, 2, -3, 1, 9, 4, 5, 2, 4, 9, 6, -3, 5, 6, 9];
  const networks = networksIn("region\tnetwork\nC\tY\na\tX\nB\tX\nD\ty\n");
  let store;
  beforeAll(async () => {
    store = await storeWith({
      a: [
        matrix("fc", names, weights),
        matrix("windows", names, [...weights, ...weights.map(() => N)], { kind: "TIMESERIES_2D" }),
        matrix("mixed", ["HIP-rh", "17Networks_LH_DefaultA_PFCm_1", "RH_DefaultA_2", "LH_Area_1"], weights),
        result("cross", [1, 2, 3, 4], { kind: "MATRIX", rows: ["x", "y"], columns: ["A", "B"] }),
      ],
      b: [
        matrix(
          "fc",
          names,
          weights.map((weight, at) => (at < 4 || at % 4 === 0 ? N : weight)),
        ),
      ],
    });
  });

  test("networks come in the file's order, and their means leave out the diagonal and NaN", async () => {
    expect(await exported(store, { feature: "fc", transform: "networks", networks })).toMatchObject({
      lines: ["subject Y~Y X~Y X~X", "a 6 2 1", "b 6 4.5 n/a"],
      warnings: [expect.stringMatching(/leave out.*NaN: "b"/)],
    });
  });

  test.each([
    ["RH_Default_pCunPCC_2", "Default"],
    ["LH_SalVentAttn_FrOperIns_1", "SalVentAttn"],
    ["LH_VisCent_ExStr_1", "VisCent"],
    ["R_CinguloOperc_22", "CinguloOperc"],
    ...["LH-SNc_PBP_VTA", "LH_Hippocampus", "Cerebellar_Region1", "L_None_1"].map((label) => [label, undefined]),
  ])("the label %s of a built-in atlas has the network %s", (label, network) =>
    expect(networkInLabel(label)).toBe(network),
  );

  test("labels name their networks, and other regions are told", async () => {
    expect(await exported(store, { feature: "mixed", transform: "networks" })).toMatchObject({
      lines: ["subject Other~Other DefaultA~Other DefaultA~DefaultA", "a -3 3.5 4"],
      warnings: [expect.stringContaining('"HIP-rh", "LH_Area_1"')],
    });
  });

  test("with no name, a matrix between two parcellations is left out of a measure of paths", async () => {
    const { warnings } = await exported(store, { transform: "efficiency", negative: "abs" });
    expect(warnings[0]).toMatch(/does not apply: cross\./);
  });

  test("each window gets a row", async () => {
    const request = { feature: "windows", negative: "zero" };
    expect((await exported(store, { ...request, transform: "networks", networks })).lines).toEqual([
      "subject timepoint Y~Y X~Y X~X",
      "a 0 6 2.75 1",
      "a 1 n/a n/a n/a",
    ]);
    expect((await exported(store, { ...request, transform: "strength" })).lines.slice(0, 2)).toEqual([
      "subject timepoint A B C D",
      "a 0 3 10 12 11",
    ]);
  });

  test("a density counts the edges that the NaN policy leaves", async () => {
    const request = { feature: "fc", transform: "strength", density: "0.5" };
    expect((await exported(store, request)).lines.slice(1)).toEqual(["a 0 9 10 11", "b n/a n/a n/a n/a"]);
    expect((await exported(store, { ...request, nanPolicy: "drop_rows" })).lines[2]).toBe("b n/a 5 6 11");
  });

  test.each([
    [
      { transform: "networks", networks: networksIn("region,network\nA,X\nB,X\nC,X\nD,X\nE,Z") },
      /lists 1 region that fc does not have: "E"/,
    ],
    [{ transform: "participation", networks }, /negative weights.*--negative/],
    [{ transform: "degree", binary: true }, /links of negative weights/],
  ])("%j warns", async (request, message) => {
    expect((await exported(store, { feature: "fc", ...request })).warnings).toContainEqual(
      expect.stringMatching(message),
    );
  });

  test.each([
    [{ transform: "networks" }, /do not name their networks/],
    [
      { transform: "networks", networks: networksIn("region,network\nA,X\nB,X\nC,X\nDD,X") },
      /lacks 1 region of fc: "D". Line 5 has "DD"/,
    ],
    [{ transform: "efficiency" }, /fc of a has negative weights. Add --negative/],
    [{ transform: "degree", density: "10" }, /Write 0.1/],
    [{ transform: "degree", networks }, /--networks applies only/],
    [{ binary: true }, /only with --transform/],
    [{ feature: "cross", transform: "betweenness" }, /same regions in the rows and columns/],
  ])("%j is refused", (request, message) =>
    expect(exported(store, { feature: "fc", ...request })).rejects.toThrow(message),
  );
});

describe("side by side", () => {
  const series = result("series", [1, 2], { kind: "TIMESERIES", columns: ["A"] });
  const [v, m] = [(value) => result("v", [value]), (value) => matrix("m", ["A", "B"], [1, value, value, 1])];
  let store;
  beforeAll(async () => {
    store = await storeWith({ a: [v(0.1), m(5), series], b: [m(6)], c: [v(3)], d: [v(4), m(7)] });
  });

  test("rows are matched by element, in the order named", async () => {
    expect(await exported(store, { feature: ["v", "m", "v"], exclude: [["c"]] })).toMatchObject({
      lines: ["subject v_c0 m_A~A m_B~A m_B~B", "a 0.1 1 5 1", "b n/a 1 6 1", "d 4 1 7 1"],
      warnings: ['Exported with missing values, for lack of v: "b".'],
    });
  });

  test("with no name, all that fit are joined and the others are told", async () => {
    const { rows, warnings } = await exported(store, {}, "parquet");
    expect(rows[0]).toEqual(["subject", "m_A~A", "m_B~A", "m_B~B", "v_c0"]);
    expect(rows).toContainEqual(["c", null, null, null, 3]);
    expect(warnings[0]).toMatch(/^Left out.*: series\./);
    expect(await exported(store, { transform: "strength" })).toMatchObject({
      lines: ["subject A B", "a 6 6", "b 7 7", "d 8 8"],
      warnings: [expect.stringMatching(/does not apply: series, v\./)],
    });
  });

  test("a time series stands alone, and then needs no name", async () => {
    await expect(exported(store, { feature: ["v", "series"] })).rejects.toThrow("series has several rows");
    expect((await exported(await storeWith({ a: [series] }), {})).lines).toEqual([
      "subject timepoint A",
      "a 0 1",
      "a 1 2",
    ]);
  });
});
