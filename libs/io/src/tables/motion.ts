/** The motion files of SPM, FSL, AFNI and the HCP, which have no header. */
import { badInput, counted } from "@fornix/errors";
import { faultAt, shown } from "./faults.js";
import { contentLines } from "./lines.js";
import { countsUp, isNumeric, numbersIn } from "./numbers.js";
import { startsWithQuotedRowNumbers } from "./row-names.js";
import { cellAt, cellsOf, type Row, splitRows } from "./rows.js";
import { likelySeparators } from "./separator.js";
import { parseTable, type Table } from "./table.js";
import { decodeText } from "./text.js";

export const MOTION_FORMATS = ["spm", "fsl", "afni", "hcp"] as const;

interface MotionLayout {
  /** Under fMRIPrep's names. */
  readonly columns: readonly string[];
  /** The unit of the rotations, in radians. */
  readonly rotationUnit: number;
  /** The file that is meant, for messages. */
  readonly example: string;
  readonly mayHaveMore?: boolean;
}

const TRANSLATIONS = ["trans_x", "trans_y", "trans_z"];
const ROTATIONS = ["rot_x", "rot_y", "rot_z"];
const DEGREE = Math.PI / 180;

const LAYOUTS = new Map<string, MotionLayout>(
  Object.entries({
    spm: { columns: [...TRANSLATIONS, ...ROTATIONS], rotationUnit: 1, example: "SPM's rp_*.txt" },
    fsl: { columns: [...ROTATIONS, ...TRANSLATIONS], rotationUnit: 1, example: "MCFLIRT's .par file" },
    afni: {
      columns: ["rot_z", "rot_x", "rot_y", "trans_z", "trans_x", "trans_y"],
      rotationUnit: DEGREE,
      example: "the -1Dfile of 3dvolreg",
    },
    hcp: {
      columns: [...TRANSLATIONS, ...ROTATIONS],
      rotationUnit: DEGREE,
      example: "Movement_Regressors.txt",
      mayHaveMore: true,
    },
  } satisfies Record<(typeof MOTION_FORMATS)[number], MotionLayout>),
);

/** A table with a header or, given its format, a motion file: under fMRIPrep's names, in millimetres and radians. */
export function parseConfounds(bytes: Uint8Array, file: string, motionFormat: string | undefined): Table {
  if (motionFormat === undefined) return parseTable(bytes, file);
  const layout = LAYOUTS.get(motionFormat);
  if (!layout) throw badInput(`${file} has the format ${shown(motionFormat)}, which is not known. Upgrade fornix.`);
  const { columns, rotationUnit, example, mayHaveMore } = layout;
  const rows = readNumberRows(bytes, file);
  const [{ width, line }] = rows;
  const isNumbered =
    startsWithQuotedRowNumbers(rows) || (width % columns.length === 1 && countsUp(rows.map((row) => cellAt(row, 0))));
  const first = isNumbered ? 1 : 0;
  if (mayHaveMore ? width - first < columns.length : width - first !== columns.length) {
    const problem = `the rows have ${counted(width, "cell")}, but \`format: ${motionFormat}\` has ${columns.length}.`;
    throw faultAt(file, line.number, `${problem} Give ${example}, or another \`format\`.`);
  }
  return {
    file,
    columns,
    rowCount: rows.length,
    has: (name) => columns.includes(name.toLowerCase()),
    numbers(name) {
      const column = columns.indexOf(name.toLowerCase());
      if (column < 0) throw badInput(`${file} has no column ${shown(name)}, only ${columns.join(", ")}.`);
      const unit = ROTATIONS.includes(columns[column]) ? rotationUnit : 1;
      return numbersIn(rows, first + column, name, file).map((value) => value * unit);
    },
    lineOf: (row) => rows[row].line.number,
  };
}

/** The rows below any title, which are all equally long. */
function readNumberRows(bytes: Uint8Array, file: string): Row[] {
  const lines = contentLines(decodeText(bytes, file), file);
  const divisions = Array.from(likelySeparators(lines), (separator) => splitRows(lines, separator, file));
  const all = divisions.find((rows) => rows.some((row) => cellsOf(row).every(isNumeric))) ?? divisions[0];
  const start = all.findIndex((row) => cellsOf(row).some(isNumeric) && row.width >= (all.at(-1)?.width ?? 0) - 1);
  if (start < 0) throw badInput(`${file} has no rows of numbers, but should hold motion parameters.`);
  const rows = all.slice(start);
  const [{ width, line }] = rows;
  const above = all.slice(0, start).find((row) => row.width >= width - 1 || isNumeric(cellAt(row, 0)));
  if (above && !isNumeric(cellAt(above, 0))) {
    const remedy = "Remove the line, or use `format: adhoc` with `mappings`.";
    throw faultAt(file, above.line.number, `this looks like a header, which this \`format\` has not. ${remedy}`);
  }
  const odd = above ?? rows.find((row) => row.width !== width);
  if (odd) {
    const counts = `${counted(odd.width, "cell")}, but line ${line.number} has ${width}`;
    throw faultAt(file, odd.line.number, `this row has ${counts}. Give every row the same columns.`);
  }
  return rows;
}
