/** How much of each region has data: which regions get no value, and what the user is told of it. */
import type { TraceRecorder } from "@fornix/contracts";
import { badInput, counted, type FornixError, listSome } from "@fornix/errors";
import { describeGrid, type Header, type Mask } from "@fornix/images";
import { type Layout, regionSizes } from "@fornix/regions";

/** Each has a flag for every voxel of a layout. */
export interface VoxelFlags {
  /** Finite and not missing. */
  readonly covered: Mask;
  /** Those that entered the aggregate. Without `min_coverage`, missing voxels are among them, as in junifer. */
  readonly used: Mask;
}

/** Clears the flags of the missing voxels. */
export function clearMissing(flags: Mask, missing: Mask | undefined): void {
  for (let v = 0; missing && v < missing.length; v++) if (missing[v]) flags[v] = 0;
}

/** Each region's covered share. Warns of the regions that have no value, and throws if none has one. */
export function measureCoverage(
  layout: Layout,
  { covered, used }: VoxelFlags,
  minCoverage: number,
  header: Header,
  recorder: TraceRecorder,
): number[] {
  const { names, source, membership } = layout;
  const sizes = (flags: Mask): Float64Array => regionSizes(membership, names.length, flags);
  const coveredSizes = sizes(covered);
  const alike = Buffer.compare(covered, used) === 0;
  const usedSizes = alike ? coveredSizes : sizes(used);
  const shares = Array.from(coveredSizes, (size, region) => size && Math.min(1, size / layout.sizes[region]));
  const empty = names.filter((_, region) => usedSizes[region] === 0);
  const thin = names.filter((_, region) => usedSizes[region] > 0 && shares[region] < minCoverage);
  if (empty.length + thin.length === names.length)
    throw allEmpty(layout, header, thin.length > 0 ? "below `min_coverage`" : "without usable data");
  for (const [which, why] of [
    [empty, "no usable voxel"],
    [thin, `a coverage below ${minCoverage}`],
  ] as const) {
    if (which.length > 0)
      recorder.warn(`"${source}" has ${counted(which.length, "region")} with ${why}: ${listSome(which, 40)}.`);
  }
  if (!alike) warnOfDilution(layout, sizes(used.map((flag, v) => flag & ~covered[v])), shares, recorder);
  return shares;
}

function warnOfDilution(
  { names, source }: Layout,
  missingUsed: Float64Array,
  shares: number[],
  recorder: TraceRecorder,
): void {
  const diluted = [...names.keys()].filter((region) => missingUsed[region] > 0);
  if (diluted.length === 0) return;
  const worst = diluted.reduce((a, b) => (shares[b] < shares[a] ? b : a));
  const message =
    `Missing voxels (zero throughout the file, or outside a step's mask) count as data in ` +
    `${counted(diluted.length, "region")} of "${source}". The worst, ${names[worst]}, has a coverage of ` +
    `${Math.floor(1000 * shares[worst] + 1e-9) / 1000}. Set \`min_coverage: 0.5\` on each marker to leave them out.`;
  recorder.note({ notices: [{ topic: "missing voxels", message, severity: 1 - shares[worst] }] });
}

export function allEmpty({ source, location }: Layout, { file, grid }: Header, why: string): FornixError {
  return badInput(
    `Every region of "${source}" is ${why} (${location}; ` +
      `${file} has ${describeGrid(grid)}). Check that they are in the same space.`,
  );
}
