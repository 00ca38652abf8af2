/** A series' volumes in ascending order of value, in groups of equal values. */
export interface Ranking {
  readonly order: Int32Array;
  /** Group g is `order[starts[g]]` to before `order[starts[g + 1]]`; the last entry is the number of volumes. */
  readonly starts: Int32Array;
  /** The group of each volume. */
  readonly groupOf: Int32Array;
}

export function rank(x: Float64Array): Ranking {
  const order = new Int32Array(x.length).map((_, t) => t).sort((a, b) => x[a] - x[b]);
  const starts: number[] = [];
  const groupOf = new Int32Array(x.length);
  for (let i = 0; i < x.length; i++) {
    if (i === 0 || x[order[i]] !== x[order[i - 1]]) starts.push(i);
    groupOf[order[i]] = starts.length - 1;
  }
  return { order, starts: Int32Array.from([...starts, x.length]), groupOf };
}

/** Ranks from 1, with equal values sharing their average rank. */
export function averageRanks(x: Float64Array): Float64Array {
  const { starts, groupOf } = rank(x);
  return x.map((_, t) => (starts[groupOf[t]] + 1 + starts[groupOf[t] + 1]) / 2);
}
