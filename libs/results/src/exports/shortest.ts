/** Each is exact, so dividing by one rounds as reading the decimal would. */
const POWERS = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/** A value in single precision, without the false digits that widening gives it. */
export function shortest(wide: number): number {
  const value = Math.fround(wide);
  if (!Number.isFinite(value) || Number.isSafeInteger(value)) return value;
  const exponent = Math.floor(Math.log10(Math.abs(value)));
  for (let digits = 6; ; digits++) {
    const scale = POWERS[digits - 1 - exponent] as number | undefined;
    const rounded = scale ? Math.round(value * scale) / scale : Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return rounded;
  }
}

/** Values as a table of text should show them. */
export function shown(values: Float64Array, singlePrecision: boolean): number[] {
  const numbers = new Array<number>(values.length);
  for (let i = 0; i < values.length; i++) numbers[i] = singlePrecision ? shortest(values[i]) : values[i];
  return numbers;
}
