import fc from "fast-check";

export const of = (...values: number[]) => Float64Array.from(values);
export const filled = (length: number, value: number) => new Float64Array(length).fill(value);
export const generate = (length: number, at: (t: number) => number) => new Float64Array(length).map((_, t) => at(t));
export const sum = (values: Iterable<number>) => [...values].reduce((total, value) => total + value, 0);

/** Constant but for the last bit, and with a mean that cannot be computed exactly. */
export const nearlyConstant = (length: number) => generate(length, (t) => (t % 3 === 0 ? 0.1 + 0.2 : 0.3));

/** Repeatable series, uniform on (−0.5, 0.5). */
export function noise(count: number, length: number, seed = 1) {
  let state = seed * 7919;
  return Array.from({ length: count }, () =>
    generate(length, () => (state = (state * 48271) % 2147483647) / 2147483647 - 0.5),
  );
}

/** Series of small whole numbers, so with many ties, that are not constant. */
export const tiedSeries = (minLength: number, maxLength = minLength, max = 6) =>
  fc
    .array(fc.integer({ min: 0, max }), { minLength, maxLength, size: "max" })
    .filter((values) => new Set(values).size > 1)
    .map((values) => Float64Array.from(values));

/** Equal within `tolerance`, relative for values above 1. NaN and the infinities must match exactly. */
export function expectClose(actual: ArrayLike<number>, expected: ArrayLike<number>, tolerance = 1e-10) {
  const wanted = Array.from(expected);
  const isClose = (value, i) =>
    Number.isFinite(wanted[i]) && Math.abs(value - wanted[i]) <= tolerance * Math.max(1, Math.abs(wanted[i]));
  expect(Array.from(actual, (value, i) => (isClose(value, i) ? wanted[i] : value))).toEqual(wanted);
}

export const refusal = (kind: string, message: RegExp) =>
  expect.objectContaining({ kind, message: expect.stringMatching(message) });
