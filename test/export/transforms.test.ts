import { exported, result, storeWith } from "./support.js";

const names = ["A", "B", "C"];
const matrix = (name, values) =>
  result(name, values, { kind: "MATRIX", rows: names, columns: names, triangle: "TRIANGLE_LOWER" });
const N = NaN;

describe("graph measures", () => {
  let store;
  beforeAll(async () => {
    store = await storeWith({
      a: [
        matrix("fc", [1, 2, 3, 2, 1, 4, 3, 4, 1]),
        matrix("directed", [0, 1, 0, 0, 0, 2, 3, 0, 0]),
        result("cross", [1, 2, 3, 4, 5, 6], { kind: "MATRIX", rows: ["x", "y"], columns: names }),
        result("v", [1]),
      ],
      b: [matrix("fc", [N, N, N, N, 1, 5, N, 5, 2])],
      c: [matrix("fc", [1, N, 7, N, N, N, 7, N, 2])],
    });
  });

  test.each(["drop_rows", "drop_columns", "drop_symmetric"])(
    "%s keeps each value under its name",
    async (nanPolicy) => {
      expect(await exported(store, { feature: "fc", transform: "strength", nanPolicy })).toMatchObject({
        lines: ["subject A B C", "a 6 7 8", "b n/a 6 7", "c 8 n/a 9"],
        warnings: [expect.stringMatching(/^Regions were dropped.*: "b", "c"\.$/)],
      });
    },
  );

  test("bypass and drop_element say which elements they touch", async () => {
    expect(await exported(store, { feature: "fc", transform: "degree" })).toMatchObject({
      lines: ["subject A B C", "a 3 3 3", "b n/a n/a n/a", "c n/a n/a n/a"],
      warnings: [expect.stringMatching(/drop_symmetric.*: "b", "c"\.$/)],
    });
    const request = { feature: "fc", transform: "strength", nanPolicy: "drop_element", zeroDiagonal: true };
    expect(await exported(store, request)).toMatchObject({
      lines: ["subject A B C", "a 5 6 7"],
      warnings: ['Left out for a NaN in the matrix: "b", "c".'],
    });
  });

  test.each([
    ["bctpy_degrees_und", "degree"],
    ["bctpy_strengths_und", "Strength"],
    ["bctpy_clustering_coef_wu", "clustering"],
    ["bctpy_eigenvector_centrality_und", "eigenvector-centrality"],
  ])("%s is %s", async (...spellings) => {
    const [theirs, ours] = await Promise.all(
      spellings.map((transform) => exported(store, { feature: "fc", transform })),
    );
    expect(theirs).toEqual(ours);
  });

  test("sums of columns keep the columns' names", async () => {
    expect((await exported(store, { feature: "cross", transform: "strength" })).lines).toEqual([
      "subject A B C",
      "a 5 7 9",
    ]);
  });

  test.each([
    [{ feature: "v", transform: "degree" }, "needs a whole matrix"],
    [{ feature: "directed", transform: "clustering" }, "needs a symmetric matrix, but directed of a is not"],
    [{ feature: "cross", transform: "clustering" }, "is 2 x 3"],
    [{ feature: "fc", transform: "strenght" }, 'Did you mean "strength"?'],
    [{ feature: "fc", transform: "degree", nanPolicy: "omit" }, "Choose from: bypass"],
    [{ feature: "fc", nanPolicy: "bypass" }, "only with --transform"],
    [{ feature: "fc", reweight: true }, "holds none"],
  ])("%j is refused", (request, message) => expect(exported(store, request)).rejects.toThrow(message));
});

describe("BrainPrint's eigenvalues", () => {
  const spectra = (name, marker = {}) =>
    result(name, [0, 0, 2, 4, 6, 12], {
      kind: "SCALAR_TABLE",
      rows: ["ev0", "ev1", "ev2"],
      rowAxis: "eigenvalue",
      columns: ["L", "R"],
      metadata: { marker },
    });
  const sizes = (name, values) => result(name, values, { columns: ["R", "L"] });
  const feature = "bp_eigenvalues";
  let store;
  beforeAll(async () => {
    store = await storeWith({
      "a,1": [spectra(feature), sizes("bp_areas", [10, 100]), sizes("bp_volumes", [0, 27]), sizes("mine", [1, 2])],
      "a,2": [spectra(feature), sizes("bp_areas", [2, 3]), sizes("bp_volumes", [8, 1])],
      "b,1": [spectra("done_eigenvalues", { norm: "surface", reweight: true })],
    });
  });

  test.each([
    [{ normalize: "surface" }, "0 0|200 40|600 120|0 0|6 8|18 24"],
    [{ normalize: "volume" }, "0 n/a|18 n/a|54 n/a|0 0|2 16|6 48"],
    [{ reweight: true }, "0 0|1 2|2 4|0 0|1 2|2 4"],
    [{ normalize: "surface", reweight: true }, "0 0|100 20|200 40|0 0|3 4|6 8"],
    [{ normalize: "surface", sizes: "mine", exclude: [["a", "2"]] }, "0 0|4 4|12 12"],
  ])("%j pairs each with its own element, structure and rank", async (request, expected) => {
    const [, ...rows] = (await exported(store, { feature, ...request })).rows;
    expect(rows.map((row) => row.slice(3).join(" ")).join("|")).toBe(expected);
  });

  test.each([
    [{ feature: "done_eigenvalues", normalize: "volume" }, "normalised already"],
    [{ feature: "done_eigenvalues", reweight: true }, "reweighted already"],
    [{ feature, normalize: "surface", sizes: "mine" }, "mine has no values for a,2"],
    [{ feature, normalize: "surface", sizes: "bp_volumes" }, "does not hold the areas"],
  ])("%j is refused", (request, message) => expect(exported(store, request)).rejects.toThrow(message));
});
