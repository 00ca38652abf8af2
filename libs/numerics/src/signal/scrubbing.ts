/**
 * The volumes that scrubbing keeps: those in runs of at least `shortestRun` unflagged volumes. If nothing is flagged
 * all are kept, however few.
 */
export function keptVolumes(flagged: readonly boolean[], shortestRun: number): number[] {
  const shortest = flagged.includes(true) ? shortestRun : 0;
  const kept: number[] = [];
  let start = 0;
  for (let end = 0; end <= flagged.length; end++) {
    if (end < flagged.length && !flagged[end]) continue;
    if (end - start >= shortest) for (let volume = start; volume < end; volume++) kept.push(volume);
    start = end + 1;
  }
  return kept;
}
