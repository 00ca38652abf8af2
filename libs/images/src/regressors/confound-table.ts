/** An element's confound table under fMRIPrep's current names, cut to the volumes that the image still has. */
import { badInput, nearMatch, suggest } from "@fornix/errors";
import type { Header } from "@fornix/images";
import type { MotionFilter } from "@fornix/numerics/signal";
import { parseConfounds, parseJson, type Table } from "@fornix/io/tables";
import type { RunFiles } from "./regressor.js";

/** How to derive motion, in place of the table's own columns. */
export interface MotionOptions {
  readonly filter?: MotionFilter;
  readonly headRadiusMm?: number;
}

export interface Confounds {
  readonly file: string;
  /** The columns that the file has. */
  readonly names: readonly string[];
  /** Whether it is a motion file, which has the six parameters and nothing else. */
  readonly isMotionFile: boolean;
  /** Whether framewise displacement is computed from the motion, rather than read. */
  readonly computesDisplacement: boolean;
  /** The `names` that a pattern with `*` fits, as they are or as the file spells them, in any letter case. */
  matching(pattern: string): string[];
  /** With NaN for missing values. With a motion filter, all that derives from the motion is of the filtered motion. */
  column(name: string): Float64Array;
  /** Complete, and computed from its base column if it is a derivative or a square that the file lacks. */
  regressor(name: string): Float64Array;
  /** From the JSON file beside the table, the mask of each CompCor column; undefined without such a file. */
  compCorMasks(): Promise<ReadonlyMap<string, string> | undefined>;
}

export const BASE_COLUMNS = {
  motion: ["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"],
  wm_csf: ["csf", "white_matter"],
  global_signal: ["global_signal"],
} as const;

/** The spellings of older fMRIPrep releases, in lower case. */
const OLD_NAMES: readonly (readonly [RegExp, string])[] = [
  [/^([xyz])$/, "trans_$1"],
  [/^rot([xyz])$/, "rot_$1"],
  [/^whitematter$/, "white_matter"],
  [/^globalsignal$/, "global_signal"],
  [/^framewisedisplacement$/, "framewise_displacement"],
  [/^stddvars$/, "std_dvars"],
  [/^([at])compcor(\d+)$/, "$1_comp_cor_$2"],
  [/^nonsteadystateoutlier(\d+)$/, "non_steady_state_outlier$1"],
  [/^aromaaggrcomp(\d+)$/, "aroma_motion_$1"],
];

const MAPPABLE = Object.values(BASE_COLUMNS)
  .flat()
  .flatMap((base) => ["", "_power2", "_derivative1", "_derivative1_power2"].map((suffix) => base + suffix))
  .concat("framewise_displacement", "std_dvars");
const OF_MOTION = /^((trans|rot)_[xyz](_derivative1)?(_power2)?|framewise_displacement)$/;
const NUMBERED = /^([atwc]_comp_cor|cosine|aroma_motion|non_steady_state_outlier)_?\d+$/;

function currentName(written: string): string {
  return OLD_NAMES.reduce((name, [old, current]) => name.replace(old, current), written.toLowerCase());
}

/** Whether the whole name fits a pattern in which `*` is any text. */
function fits(name: string, pattern: string): boolean {
  const [first, ...pieces] = pattern.split("*");
  const last = pieces.pop();
  if (last === undefined) return name === first;
  let at = first.length;
  for (const piece of pieces) {
    const found = name.indexOf(piece, at);
    if (found < 0) return false;
    at = found + piece.length;
  }
  return name.startsWith(first) && name.slice(at).endsWith(last);
}

/** From each fMRIPrep name to the file's column. A mapping beats a current name, which beats an old one. */
function columnsByName(table: Table, mappings: Readonly<Record<string, string>>): Map<string, string> {
  const mapped = new Map<string, string>();
  for (const [column, name] of Object.entries(mappings)) {
    if (!table.has(column))
      throw badInput(`${table.file} lacks "${column}", which \`mappings\` names. ${suggest(column, table.columns)}`);
    if (!MAPPABLE.includes(name) && !NUMBERED.test(name)) {
      throw badInput(
        `\`mappings\` renames "${column}" to "${name}", which is no fMRIPrep name. ${suggest(name, MAPPABLE)}`,
      );
    }
    if (mapped.has(name)) throw badInput(`\`mappings\` renames two columns to "${name}". Keep one.`);
    mapped.set(name, column);
  }
  const renamed = new Set([...mapped.values()].map((column) => column.toLowerCase()));
  const others = table.columns.filter((column) => column !== "" && !renamed.has(column.toLowerCase()));
  const named = others.map((column) => [currentName(column), column] as const);
  return new Map([...named, ...named.filter(([name, column]) => name === column.toLowerCase()), ...mapped]);
}

/** The sphere on which a rotation counts as a displacement, as in Power et al. (2012) and fMRIPrep. */
export const HEAD_RADIUS_MM = 50;

/** From three translations in mm and three rotations in radians. It is 0 up to the volume `first`. */
function computeDisplacement(motion: readonly Float64Array[], first: number, radiusMm: number): Float64Array {
  const step = (t: number): number =>
    motion.reduce((sum, values, i) => sum + Math.abs(values[t] - values[t - 1]) * (i < 3 ? 1 : radiusMm), 0);
  return motion[0].map((_, t) => (t > first ? step(t) : 0));
}

/** More than a head coil allows, and what a third of a millimetre becomes when it is taken for radians. */
const MAX_LIKELY_TURN_DEGREES = 20;

function turnsTooFar(table: Table): boolean {
  return BASE_COLUMNS.motion.slice(3).some((name) => {
    const radians = table.numbers(name);
    return radians.some((value) => (Math.abs(value - radians[0]) * 180) / Math.PI > MAX_LIKELY_TURN_DEGREES);
  });
}

export async function readConfounds(
  header: Header,
  context: RunFiles,
  { filter, headRadiusMm }: MotionOptions = {},
): Promise<Confounds> {
  const { path, sidecars, columnNames, item } = context.file(context.dataType, "confounds");
  const motionFormat = item?.motionFormat;
  const table = parseConfounds(await context.readFile(path), path, motionFormat);
  if (table.rowCount !== header.acquiredVolumes) {
    throw badInput(
      `${path} has ${table.rowCount} rows, but ${header.file} has ${header.acquiredVolumes} volumes. ` +
        "The table needs one row for each volume of that run.",
    );
  }
  const columns = columnsByName(table, columnNames);
  const rows = header.keptVolumes;
  if (motionFormat !== undefined && turnsTooFar(table)) {
    context.recorder.warn(
      `With \`format: ${motionFormat}\`, the head turns by more than ${MAX_LIKELY_TURN_DEGREES} degrees. ` +
        "Check the format: the programs order their columns differently, and use radians or degrees.",
    );
  }

  const hasMotion = BASE_COLUMNS.motion.every((name) => columns.has(name));
  const computesDisplacement =
    filter !== undefined || headRadiusMm !== undefined || (hasMotion && !columns.has("framewise_displacement"));
  const radiusMm = headRadiusMm ?? HEAD_RADIUS_MM;

  function whole(name: string): Float64Array {
    if (name === "framewise_displacement" && computesDisplacement)
      return computeDisplacement(BASE_COLUMNS.motion.map(whole), rows[0], radiusMm);
    const column = columns.get(name);
    if (column !== undefined) return table.numbers(column);
    if (name.endsWith("_power2")) return whole(name.slice(0, -"_power2".length)).map((value) => value * value);
    if (name.endsWith("_derivative1")) {
      // Differences are between neighbours in the scanner, and start afresh where the image now starts.
      return whole(name.slice(0, -"_derivative1".length)).map((value, t, all) =>
        t > rows[0] ? value - all[t - 1] : NaN,
      );
    }
    if (motionFormat !== undefined) {
      throw badInput(
        `${path} is a motion file (\`format: ${motionFormat}\`), so it has no "${name}". ` +
          "Ask only for motion, as with `strategy: 24P`, or give a table that has that column.",
      );
    }
    const near = nearMatch(
      name,
      [...columns.keys()].filter((known) => !MAPPABLE.includes(known)),
    );
    throw badInput(
      `${path} has no column "${name}"${near ? `, though it has "${near}"` : ""}. If it is there under another name, ` +
        "use `format: adhoc` with `mappings`; otherwise leave out the part of the step that needs it.",
    );
  }

  function unfiltered(name: string): Float64Array {
    const values = whole(name);
    return Float64Array.from(rows, (row) => values[row]);
  }

  /** Fills a gap in the first row of `values`, and refuses any other. */
  function complete(name: string, values: Float64Array): Float64Array {
    if (Number.isNaN(values[0]) && values.length > 1) values[0] = values[1];
    const gap = values.findLastIndex((value) => !Number.isFinite(value));
    if (gap < 0) return values;
    throw badInput(
      `${path}, line ${table.lineOf(rows[gap])}: "${columns.get(name) ?? name}" has no value. ` +
        "Only the first row may lack one.",
    );
  }

  function column(name: string): Float64Array {
    if (!filter || !OF_MOTION.test(name)) return unfiltered(name);
    if (name === "framewise_displacement") return computeDisplacement(BASE_COLUMNS.motion.map(column), 0, radiusMm);
    if (name.endsWith("_power2")) return column(name.slice(0, -"_power2".length)).map((value) => value * value);
    if (name.endsWith("_derivative1"))
      return column(name.slice(0, -"_derivative1".length)).map((value, t, all) => (t > 0 ? value - all[t - 1] : NaN));
    return filter.apply(complete(name, unfiltered(name)));
  }

  return {
    file: path,
    names: [...columns.keys()],
    isMotionFile: motionFormat !== undefined,
    computesDisplacement,
    matching: (pattern) =>
      [...columns]
        .filter((spellings) => spellings.some((spelling) => fits(spelling.toLowerCase(), pattern.toLowerCase())))
        .map(([name]) => name),
    column,
    regressor: (name) => complete(name, column(name)),
    async compCorMasks() {
      if (sidecars.length === 0) return undefined;
      const described = parseJson(await context.readFile(sidecars[0]), sidecars[0]) as Record<
        string,
        { Mask?: unknown } | null
      > | null;
      return new Map(
        Object.entries(described ?? {}).map(([name, entry]) => [currentName(name), String(entry?.Mask).toLowerCase()]),
      );
    },
  };
}
