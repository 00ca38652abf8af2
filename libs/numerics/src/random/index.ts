export interface Random {
  /** In [0, 1). */
  readonly uniform: () => number;
  /** Mean 0 and variance 1, and close to normal. */
  readonly noise: () => number;
}

/** Mulberry32: small, fast and the same everywhere. */
export function seededRandom(seed: number): Random {
  let state = seed | 0;
  function uniform(): number {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  }
  return { uniform, noise: () => 2 * (uniform() + uniform() + uniform() - 1.5) };
}
