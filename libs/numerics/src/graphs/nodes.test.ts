import { seededRandom } from "../random/index.js";
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { isSymmetric, measureNodes } from "./index.js";

const MEASURES = ["degree", "strength", "clustering", "eigenvector_centrality"];
const matrix = (rows) => ({ rows: rows.length, columns: rows[0].length, values: Float64Array.from(rows.flat()) });
const square = (n, weight) => Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => weight(i, j)));
const measured = (rows, measure, options = {}) => Array.from(measureNodes(matrix(rows), measure, options));
const near = (values) => values.map((value) => (Number.isNaN(value) ? NaN : expect.closeTo(value, 10)));
const times = (n, value) => Array(n).fill(value);

function randomGraph(n, seed) {
  const random = seededRandom(seed);
  const half = square(n, () => random.noise());
  return square(n, (i, j) => half[Math.max(i, j)][Math.min(i, j)]);
}

test.each([0.4, 3])("a complete graph with the weight %s has its closed forms", (w) => {
  const graph = square(7, (i, j) => (i === j ? 0 : w));
  expect(MEASURES.map((measure) => measured(graph, measure))).toEqual(
    [6, 6 * w, w, 1 / Math.sqrt(7)].map((value) => near(times(7, value))),
  );
});

test("a star has no triangles, and its hub half of the squared centrality", () => {
  const star = square(6, (i, j) => Number((i === 0) !== (j === 0)));
  expect(measured(star, "degree")).toEqual([5, 1, 1, 1, 1, 1]);
  expect(measured(star, "clustering")).toEqual(times(6, 0));
  expect(measured(star, "eigenvector_centrality")).toEqual(near([Math.SQRT1_2, ...times(5, Math.sqrt(0.1))]));
});

test("a long path, whose eigenvalues lie close, has half a sine wave of centrality", () => {
  const path = square(90, (i, j) => Number(Math.abs(i - j) === 1));
  const wave = path.map((_, i) => Math.sqrt(2 / 91) * Math.sin(((i + 1) * Math.PI) / 91));
  expect(measured(path, "eigenvector_centrality")).toEqual(near(wave));
});

test("a triangle counts as the geometric mean of its weights, with their sign", () => {
  const kite = [
    [0, 1, -8, 5],
    [1, 0, 27, 0],
    [-8, 27, 0, 0],
    [5, 0, 0, 0],
  ];
  expect(measured(kite, "clustering")).toEqual(near([-2, -6, -6, 0]));
  expect(measured(kite, "degree")).toEqual([3, 2, 2, 1]);
});

test("the diagonal counts unless it is zeroed or wholly unknown", () => {
  const ones = square(4, () => 1);
  expect(MEASURES.map((measure) => measured(ones, measure)[0])).toEqual(near([4, 4, 16 / 12, 0.5]));
  const fisher = square(4, (i, j) => (i === j ? NaN : 1));
  for (const [graph, options] of [[ones, { zeroDiagonal: true }], [fisher], [fisher, { nanPolicy: "drop_element" }]])
    expect(MEASURES.map((measure) => measured(graph, measure, options)[0])).toEqual(near([3, 3, 1, 0.5]));
});

test.each([1, 2, 3, 13, 60])("centrality of %i nodes is that of a full decomposition, at any scale", (n) => {
  const graph = randomGraph(n, n);
  const { eigenvectorMatrix } = new EigenvalueDecomposition(new Matrix(graph), { assumeSymmetric: true });
  for (const scale of [1, 1e-12, 1e12]) {
    const scaled = square(n, (i, j) => scale * graph[i][j]);
    expect(measured(scaled, "eigenvector_centrality")).toEqual(near(eigenvectorMatrix.getColumn(n - 1).map(Math.abs)));
  }
});

test("centrality follows the largest eigenvalue, not the largest in magnitude", () => {
  const graph = square(3, (i, j) => (i === j ? [-9, 2, 1][i] : 0));
  expect(measured(graph, "eigenvector_centrality")).toEqual(near([0, 1, 0]));
});

test("centrality is missing where no eigenvector is singled out", () => {
  const twins = square(6, (i, j) => Number(i !== j && i % 2 === j % 2));
  for (const graph of [twins, square(6, () => 0)])
    expect(measured(graph, "eigenvector_centrality")).toEqual(times(6, NaN));
});

describe.each(MEASURES)("%s", (measure) => {
  const whole = randomGraph(5, 1);
  const gapped = (own) => square(5, (i, j) => (i === 1 && j === 1 ? own : i === 1 || j === 1 ? NaN : whole[i][j]));
  const rest = whole.toSpliced(1, 1).map((row) => row.toSpliced(1, 1));

  test.each(["drop_rows", "drop_columns", "drop_symmetric"])("%s drops only a region without data", (nanPolicy) => {
    for (const own of [NaN, 1])
      expect(measured(gapped(own), measure, { nanPolicy })).toEqual(measured(rest, measure).toSpliced(1, 0, NaN));
  });

  test("bypass takes no NaN for a link, and drop_element gives nothing", () => {
    expect(measured(gapped(NaN), measure)).toEqual(times(5, NaN));
    expect(measureNodes(matrix(gapped(NaN)), measure, { nanPolicy: "drop_element" })).toBeUndefined();
  });
});

test.each([
  ["bypass", [12, 15, NaN]],
  ["drop_rows", [11, 13, 15]],
  ["drop_columns", [12, 15, NaN]],
  ["drop_symmetric", [NaN, 5, NaN]],
])("with one unknown weight, %s leaves each value under its own column", (nanPolicy, expected) => {
  const graph = [
    [1, 2, NaN],
    [4, 5, 6],
    [7, 8, 9],
  ];
  expect(measured(graph, "strength", { nanPolicy })).toEqual(expected);
});

test("a measure that needs a square drops a node both ways", () => {
  const graph = square(5, (i, j) => (i === j ? 0 : i + j === 1 ? NaN : 1));
  for (const nanPolicy of ["drop_rows", "drop_columns"])
    expect(measured(graph, "clustering", { nanPolicy })).toEqual([NaN, NaN, 1, 1, 1]);
});

test("symmetry allows for rounding, and no more", () => {
  const lopsided = (gap) => matrix(square(2, (i, j) => (i < j ? 1 + gap : 1)));
  expect([1e-7, 1e-4].map((gap) => isSymmetric(lopsided(gap)))).toEqual([true, false]);
});

describe("paths", () => {
  // A ring of four, whose opposite nodes have two shortest paths, and a node alone.
  const ring = square(5, (i, j) => (i === j ? -9 : i < 4 && j < 4 && (i + j) % 2 === 1 ? 2 : 0));

  test("tied paths share, and what cannot be reached counts for nothing", () => {
    expect(measured(ring, "betweenness")).toEqual([1, 1, 1, 1, 0]);
    expect(measured(ring, "efficiency")).toEqual([...times(4, 5 / 4), 0]);
    expect(measured(ring, "participation", { networks: [0, 0, 1, 1, 1] })).toEqual([...times(4, 0.5), 0]);
  });

  test("a weak link is bypassed, and links lead from row to column", () => {
    const chain = square(3, (i, j) => (j === i + 1 ? 1 : j > i ? 0.1 : 0));
    expect(measured(chain, "betweenness")).toEqual([0, 1, 0]);
    expect(measured(chain, "efficiency")).toEqual([0.75, 0.5, 0]);
  });

  test.each(["efficiency", "betweenness", "participation"])(
    "%s drops a region without data only if asked",
    (measure) => {
      const gapped = square(6, (i, j) => (i === 0 || j === 0 ? NaN : ring[i - 1][j - 1]));
      const networks = [0, 0, 0, 1, 1, 1];
      expect(measured(gapped, measure, { networks })).toEqual(times(6, NaN));
      expect(measured(gapped, measure, { networks, nanPolicy: "drop_rows" })).toEqual([
        NaN,
        ...measured(ring, measure, { networks: networks.slice(1) }),
      ]);
    },
  );
});

test("a density keeps its number of links even among equals, and says so", () => {
  const heard = [];
  const caution = (kind) => heard.push(kind);
  expect(
    measured(
      square(4, () => 1),
      "degree",
      { density: 0.25, caution },
    ),
  ).toEqual([0, 1, 1, 2]);
  expect(heard).toEqual(["tie"]);
});
