/** Chooses by an atlas's own values which reading of its label file is meant. */
import { badInput, type FornixError } from "@fornix/errors";
import { shown } from "./faults.js";

export interface ValueReading {
  /** Where the values are, for messages. */
  readonly source: string;
  /** By ascending value, without the background. */
  readonly labels: readonly { readonly value: number; readonly name: string }[];
}

export type LabelFile = (
  | { readonly kind: "names"; readonly names: readonly string[] }
  | { readonly kind: "values"; readonly labels: ValueReading["labels"] }
) & {
  /** If the file alone does not show where the values are: the possibilities, for `chooseLabels` to choose from. */
  readonly readings?: readonly ValueReading[];
};

const ADD_HEADER = 'Head the right columns "index" and "name".';

/** The name of each value under one reading. */
interface Naming {
  readonly source: string;
  readonly names: readonly (string | undefined)[];
}

function applyReading({ source, labels }: ValueReading, values: readonly number[]): Naming {
  const names = new Map(labels.map(({ value, name }) => [value, name]));
  return { source: `the values in ${source}`, names: values.map((value) => names.get(value)) };
}

const countNamed = ({ names }: Naming): number => names.filter((name) => name !== undefined).length;

/**
 * The reading that has a row for each of `values`, which ascend. If none has, the closest, so that the caller can name
 * the rows that it lacks. If two have, and name some value differently, the file is refused.
 */
export function chooseLabels(labels: LabelFile, values: readonly number[], file: string): LabelFile {
  const { readings } = labels;
  if (!readings) return labels;
  const namings = readings.map((reading) => applyReading(reading, values));
  const best = namings.reduce((a, b) => (countNamed(b) > countNamed(a) ? b : a));
  const chosen = readings[namings.indexOf(best)];
  const fits = countNamed(best) === values.length;
  if (labels.kind === "names") {
    const list = { kind: "names", names: labels.names } as const;
    const distinct = new Set(chosen.labels.map(({ name }) => name)).size;
    const tellsApart = distinct === chosen.labels.length;
    if (!fits && (!tellsApart || countNamed(best) <= values.length / 2)) return list;
    // "Network 1" and "Network 2" need their numbers.
    if (!tellsApart && list.names.length === values.length) {
      if (list.names.every((name, i) => name.split(/\s+/).includes(String(values[i])))) return list;
      throw twoReadings(file, values, best, { source: "each line as a name, in order", names: list.names });
    }
    if (!tellsApart && distinct === 1) return list;
  }
  const rivals = fits ? namings.filter((naming) => countNamed(naming) === values.length) : [];
  const rival = rivals.find(({ names }) => names.some((name, i) => name !== best.names[i]));
  if (rival) throw twoReadings(file, values, best, rival);
  return { kind: "values", labels: chosen.labels };
}

function twoReadings(file: string, values: readonly number[], first: Naming, second: Naming): FornixError {
  const at = first.names.findIndex((name, i) => name !== second.names[i]);
  const [one, other] = [first, second].map(
    ({ source, names }) => `${source}, ${values[at]} is ${shown(names[at] ?? "")}`,
  );
  return badInput(`${file} fits the atlas in two ways: with ${one}; with ${other}. ${ADD_HEADER}`);
}
