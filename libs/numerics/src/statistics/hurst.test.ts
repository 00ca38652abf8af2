import { hurstExponent, windowSizes } from "./hurst.js";
import { expectClose, filled, generate, nearlyConstant, noise, refusal } from "./testing/series.js";

test("the exponent agrees with NumPy for runs above and below 100 volumes", () => {
  // np.polyfit for the line in each window and for the slope, with the sizes 10 to 15, and 10 down to 6.
  const exponents = [150, 60].map((volumes) => hurstExponent(generate(volumes, (t) => t ** 3 % 101)));
  expectClose(exponents, [0.482659552294045, 0.7887755540259641]);
});

test("white noise gives about 0.5, and its running sum about 1.5", () => {
  const [x] = noise(1, 4000);
  let position = 0;
  expectClose([hurstExponent(x), hurstExponent(x.map((step) => (position += step)))], [0.5, 1.5], 0.08);
});

test("the window sizes always run from exactly 10 to exactly a tenth of the run", () => {
  for (let tenth = 2; tenth <= 500; tenth++) {
    const sizes = windowSizes(10 * tenth + 9);
    expect([sizes[0], sizes.at(-1)]).toEqual([10, tenth]);
  }
});

test("an empty or a constant series gives NaN, as does one with windows of two volumes", () => {
  expect([filled(150, NaN), nearlyConstant(150), noise(1, 25)[0]].map(hurstExponent)).toEqual([NaN, NaN, NaN]);
});

test("a run with fewer than two window sizes is refused", () => {
  expect(() => hurstExponent(noise(1, 19)[0])).toThrow(refusal("bad-input", /at least 20 volumes/));
  expect(() => hurstExponent(noise(1, 105)[0])).toThrow(refusal("bad-input", /105 volumes give only one/));
});
