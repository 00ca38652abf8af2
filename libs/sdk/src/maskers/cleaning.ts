/** What a masker does along time. */
import { badInput, counted } from "@fornix/errors";
import { fileSource, readWhole } from "@fornix/io/files";
import type { Header } from "@fornix/images";
import type { Block } from "@fornix/kernels";
import { type Cleaning, planCleaning } from "@fornix/numerics/signal";
import { mean } from "@fornix/numerics/statistics";
import { MOTION_FORMATS, parseConfounds } from "@fornix/io/tables";
import * as z from "zod";
import { checkedOptions } from "../options.js";
import type { Settings } from "./settings.js";
import { type NumberTable, toNumberTable } from "./numbers.js";

export interface ConfoundsFile {
  /** A table with a header, such as fMRIPrep's. */
  readonly path: string;
  /** For a motion file with no header. Its columns get fMRIPrep's names, in millimetres and radians. */
  readonly format?: "spm" | "fsl" | "afni" | "hcp";
  /** Default: all. */
  readonly columns?: readonly string[];
}

export interface TransformOptions {
  /** What to regress out, with a row for every volume of the image. */
  readonly confounds?: string | ConfoundsFile | NumberTable;
  /** The volumes to keep: their numbers from 0, ascending, or true or false for each. */
  readonly sampleMask?: ArrayLike<number> | readonly boolean[];
}

export const transformOptions = z.strictObject({
  confounds: z.custom<TransformOptions["confounds"]>().optional(),
  sampleMask: z
    .custom<TransformOptions["sampleMask"]>((value) => Array.isArray(value) || ArrayBuffer.isView(value))
    .optional(),
});

const confoundsFile = z.strictObject({
  path: z.string(),
  format: z.enum(MOTION_FORMATS).optional(),
  columns: z.array(z.string()).optional(),
});

export interface Timing {
  readonly kept: readonly number[];
  /** Undefined if the kept volumes stay as they are. */
  readonly cleaning?: Cleaning;
}

export function planTiming(header: Header, settings: Settings, options: TransformOptions): Timing {
  const { detrend, standardize, lowPass, highPass, repetitionTime, onWarning } = settings;
  const kept = keptBy(options.sampleMask, header);
  const confounds = options.confounds === undefined ? [] : readConfounds(options.confounds, header, kept);
  const filter = repetitionTime && (lowPass || highPass) ? { repetitionTime, lowPass, highPass } : undefined;
  if (!detrend && !standardize && !filter && confounds.length === 0) return { kept };

  const cleaning = planCleaning({ volumes: header.volumes, kept, confounds, detrend, standardize, filter });
  if (cleaning.degreesOfFreedom <= 0) {
    throw badInput(
      `No degrees of freedom are left in ${header.file}: ${counted(kept.length, "volume")} for the mean` +
        `${detrend ? ", the trend" : ""} and ${counted(cleaning.rank, "confound")}. Clean less, or keep more volumes.`,
    );
  }
  for (const warning of cleaning.warnings) onWarning(warning);
  if (cleaning.rank > 0 && (cleaning.passBandDegreesOfFreedom ?? Infinity) <= 0) {
    onWarning(`With ${counted(cleaning.rank, "confound")}, little signal is left in the filter's pass band.`);
  }
  return { kept, cleaning };
}

function keptBy(sampleMask: TransformOptions["sampleMask"], { file, volumes, keptVolumes }: Header): readonly number[] {
  if (!sampleMask) return keptVolumes;
  const given = Array.from<number | boolean>(sampleMask);
  const flags = given.length > 0 && given.every((entry) => typeof entry === "boolean");
  if (flags && given.length !== volumes) {
    throw badInput(
      `\`sampleMask\` has ${counted(given.length, "flag")}, but ${file} has ${counted(volumes, "volume")}.`,
    );
  }
  const kept = flags ? keptVolumes.filter((t) => given[t]) : (given as number[]);
  if (kept.length === 0) throw badInput(`\`sampleMask\` keeps no volume of ${file}.`);
  const odd = kept.findIndex((t, i) => !Number.isInteger(t) || t <= (i > 0 ? kept[i - 1] : -1) || t >= volumes);
  if (odd < 0) return kept;
  throw badInput(
    `\`sampleMask\` must list volumes of ${file} in ascending order, from 0 to ${volumes - 1}, but its entry ${odd} ` +
      `is ${kept[odd]}. To flag each volume instead, use true and false.`,
  );
}

function readConfounds(
  given: string | ConfoundsFile | NumberTable,
  header: Header,
  kept: readonly number[],
): Float64Array[] {
  function checkRows(what: string, rows: number): void {
    if (rows === header.volumes) return;
    throw badInput(
      `${what} ${counted(rows, "row")}, but ${header.file} has ${counted(header.volumes, "volume")}. ` +
        "Give a row for each, also for those that `sampleMask` drops.",
    );
  }
  if (typeof given !== "string" && !Object.hasOwn(Object(given) as object, "path")) {
    const table = toNumberTable(given as NumberTable, "The confounds");
    const [rows, columns = 1] = table.shape;
    checkRows("The confounds have", rows);
    return Array.from({ length: columns }, (_, c) => new Float64Array(rows).map((_, t) => table.get(t, c)));
  }
  const { path, format, columns } = checkedOptions(
    "confounds",
    confoundsFile,
    typeof given === "string" ? { path: given } : given,
  );
  const table = parseConfounds(readWhole(fileSource(path)), path, format);
  checkRows(`${path} has`, table.rowCount);
  return (columns ?? table.columns).map((name) => {
    const values = table.numbers(name);
    const gap = kept.find((t) => !Number.isFinite(values[t]));
    if (gap === undefined) return values;
    throw badInput(
      `${path}, line ${table.lineOf(gap)}: "${name}" has no value for volume ${gap}. ` +
        "Leave it out of `columns`, or drop that volume with `sampleMask`.",
    );
  });
}

export function keptPart(block: Block, { kept }: Timing): Block {
  const { voxels } = block;
  if (kept.length === block.volumes) return block;
  const values = new Float32Array(kept.length * voxels);
  kept.forEach((t, row) => values.set(block.values.subarray(t * voxels, (t + 1) * voxels), row * voxels));
  return { volumes: kept.length, voxels, values };
}

/** Cleans series of the kept volumes, out of `volumes`, into a table of those by series. */
export function cleanSeries(series: readonly Float64Array[], volumes: number, timing: Timing): Float64Array {
  const { kept, cleaning } = timing;
  const width = series.length;
  const table = new Float64Array(kept.length * width);
  if (!cleaning) return table.map((_, i) => series[i % width][Math.floor(i / width)]);
  // The kernel takes float32, in which a region's faint changes would drown in its mean.
  const means = series.map(mean);
  const values = new Float32Array(volumes * width);
  kept.forEach((t, row) => series.forEach((each, s) => (values[t * width + s] = each[row] - means[s])));
  const cleaned = cleaning.apply({ volumes, voxels: width, values }).values;
  return table.map((_, i) => cleaned[i] + (cleaning.keepsMean ? means[i % width] : 0));
}
