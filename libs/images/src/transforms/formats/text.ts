/** The two text formats: ITK's, and FLIRT's matrix. */
import { badInput, type FornixError, tooLarge } from "@fornix/errors";
import type { Affine } from "@fornix/images";
import { MAX_MEMBERS, type Member } from "./itk.js";

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
/** Some builds of FLIRT write C's hexadecimal form. */
const HEXADECIMAL = /^([+-]?)0x([\da-f]+)(?:\.([\da-f]*))?p([+-]?\d+)$/i;

export const isItkText = (text: string): boolean => /^\s*#\s*Insight Transform File/i.test(text);

const faultAt = (file: string, line: number, problem: string): FornixError =>
  badInput(`${file}, line ${line}: ${problem}`);

/** The lines that are neither empty nor comments. */
function linesOf(text: string): { line: string; number: number }[] {
  return text
    .split(/\r\n?|\n/)
    .map((line, i) => ({ line: line.trim(), number: i + 1 }))
    .filter(({ line }) => line !== "" && !line.startsWith("#"));
}

function numberOf(cell: string): number {
  if (DECIMAL.test(cell)) return Number(cell);
  const [, sign, whole, fraction = "", exponent] = HEXADECIMAL.exec(cell) ?? [];
  return whole ? parseInt(sign + whole + fraction, 16) * 2 ** (Number(exponent) - 4 * fraction.length) : NaN;
}

/** A comma is a decimal mark only where something else separates the numbers, and no point is in use. */
function cellsOf(line: string): string[] {
  const decimalCommas = /[\s;]/.test(line) && !/\.|,\s|\s,/.test(line);
  const cells = decimalCommas ? line.replaceAll(",", ".").split(/[\s;]+/) : line.split(/[\s;,]+/);
  return cells.filter((cell) => cell !== "").map((cell) => cell.replace(/^"(.*)"$/, "$1").replaceAll("−", "-"));
}

function numbersOn(line: string, number: number, file: string): Float64Array {
  return Float64Array.from(cellsOf(line), (cell) => {
    const value = numberOf(cell);
    if (Number.isFinite(value)) return value;
    throw faultAt(file, number, `${JSON.stringify(cell.slice(0, 40))} is not a number. Write the file again.`);
  });
}

export function parseItkText(text: string, file: string): Member[] {
  const members: { type: string; parameters?: Float64Array; fixed?: Float64Array }[] = [];
  for (const { line, number } of linesOf(text)) {
    const colon = line.indexOf(":");
    const key = line.slice(0, Math.max(colon, 0)).trim().toLowerCase();
    const value = line.slice(colon + 1).trim();
    const part = key === "parameters" ? "parameters" : key === "fixedparameters" ? "fixed" : undefined;
    const member = members.at(-1);
    if (key === "transform") members.push({ type: value });
    else if (part && member && !member[part]) member[part] = numbersOn(value, number, file);
    else throw faultAt(file, number, "expected `Transform:`, then `Parameters:` and `FixedParameters:` once each.");
    if (members.length > MAX_MEMBERS) throw tooLarge(`${file} holds more than ${MAX_MEMBERS} transforms.`);
  }
  const none = new Float64Array();
  return members.map(({ type, parameters = none, fixed = none }) => ({ type, parameters, fixed }));
}

export function formatItkText(members: readonly Member[]): string {
  const lines = members.flatMap(({ type, parameters, fixed }, i) => [
    `#Transform ${i}`,
    `Transform: ${type}`,
    ...(parameters.length > 0 ? [`Parameters: ${parameters.join(" ")}`, `FixedParameters: ${fixed.join(" ")}`] : []),
  ]);
  return ["#Insight Transform File V1.0", ...lines, ""].join("\n");
}

/** Whether text starts as a matrix does. */
export const isMatrixText = (text: string): boolean =>
  Number.isFinite(numberOf(cellsOf(linesOf(text).at(0)?.line ?? "").at(0) ?? ""));

export function parseFlirtMatrix(text: string, file: string): Affine {
  const rows = linesOf(text).map(({ line, number }) => {
    const row = numbersOn(line, number, file);
    if (row.length !== 4) throw faultAt(file, number, `a row of a FLIRT matrix has 4 numbers, not ${row.length}.`);
    return [...row];
  });
  if (rows.length !== 4) throw badInput(`${file} has ${rows.length} rows of numbers, but a FLIRT matrix has 4.`);
  if (rows[3].some((value, column) => Math.abs(value - Number(column === 3)) > 1e-4)) {
    throw badInput(`${file} is not a FLIRT matrix: its last row must be 0 0 0 1, but is ${rows[3].join(" ")}.`);
  }
  return rows.slice(0, 3).flat();
}
