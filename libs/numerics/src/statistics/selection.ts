/**
 * Reorders `values` from `start` on so that `values[rank]` is the value that sorting would put there, with nothing
 * larger before it and nothing smaller after it. Returns that value. There must be no NaN.
 */
export function selectRank(values: Float64Array, rank: number, start = 0): number {
  let low = start;
  let high = values.length - 1;
  // An unlucky order could make the partitions take quadratic time; sorting what is left bounds it.
  let roundsLeft = 2 * (32 - Math.clz32(values.length));
  while (low < high) {
    if (roundsLeft-- === 0) {
      values.subarray(low, high + 1).sort();
      break;
    }
    const pivot = middleOfThree(values[low], values[(low + high) >>> 1], values[high]);
    let left = low;
    let right = high;
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (values[right] > pivot) right--;
      if (left <= right) {
        const swapped = values[left];
        values[left++] = values[right];
        values[right--] = swapped;
      }
    }
    if (rank <= right) high = right;
    else if (rank >= left) low = left;
    else break;
  }
  return values[rank];
}

function middleOfThree(a: number, b: number, c: number): number {
  return Math.max(Math.min(a, b), Math.min(Math.max(a, b), c));
}
