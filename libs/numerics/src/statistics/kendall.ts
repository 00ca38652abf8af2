import type { Ranking } from "./ranks.js";

/** Kendall's τ-b of two ranked series, in O(N log N). */
export function kendallTau(x: Ranking, y: Ranking): number {
  const { order, starts } = x;
  const levels = y.starts.length - 1;
  // The y levels of the volumes with a smaller x: as plain counts, and as a Fenwick tree for sums of counts.
  const counts = new Int32Array(levels);
  const tree = new Int32Array(levels + 1);
  let concordantLessDiscordant = 0;
  for (let g = 0; g + 1 < starts.length; g++) {
    const seen = starts[g];
    const end = starts[g + 1];
    for (let i = seen; i < end; i++) {
      const level = y.groupOf[order[i]];
      let below = 0;
      for (let node = level; node > 0; node &= node - 1) below += tree[node];
      const above = seen - below - counts[level];
      concordantLessDiscordant += below - above;
    }
    for (let i = seen; i < end; i++) {
      const level = y.groupOf[order[i]];
      counts[level]++;
      for (let node = level + 1; node <= levels; node += node & -node) tree[node]++;
    }
  }
  return concordantLessDiscordant / Math.sqrt(untiedPairs(x) * untiedPairs(y));
}

function untiedPairs({ starts }: Ranking): number {
  let pairs = 0;
  for (let g = 0; g + 1 < starts.length; g++) pairs += (starts[g + 1] - starts[g]) * starts[g];
  return pairs;
}
