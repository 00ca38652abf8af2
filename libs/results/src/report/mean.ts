/** The mean of arrays that come one at a time. NaN is left out, and is no 0. */
export interface Mean {
  add(values: ArrayLike<number>): void;
  /** For each place, how many arrays had a value. */
  readonly counts: Uint32Array;
  /** NaN where none had. */
  finish(): Float32Array;
}

export function createMean(length: number): Mean {
  const [means, counts] = [new Float32Array(length).fill(NaN), new Uint32Array(length)];
  return {
    counts,
    add(values) {
      for (let i = 0; i < length; i++) {
        const value = values[i];
        if (Number.isFinite(value)) means[i] = counts[i]++ === 0 ? value : means[i] + (value - means[i]) / counts[i];
      }
    },
    finish: () => means,
  };
}
