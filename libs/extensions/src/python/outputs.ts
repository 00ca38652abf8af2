/** Completes what a Python function returned. Its errors are plain, to be put down to the definition. */
import { type NdArray, tableView } from "@fornix/images";
import type { MeasureInput, OutputKinds } from "../definitions.js";
import { copyNumbers } from "../numbers.js";

/** An output as `fornix/_host/results.py` sends it. */
export interface Returned {
  readonly values: NdArray | number;
  readonly columns?: readonly string[];
  readonly rows?: readonly string[];
}

export type ReturnedOutputs = Readonly<Record<string, Returned>>;

const numbered = (count = 0): string[] => Array.from({ length: count }, (_, i) => String(i));

/** Names that a function leaves out are the regions'. A single number or series is named after its output. */
export function completeOutputs(returned: ReturnedOutputs, kinds: OutputKinds, regions?: readonly string[]): object {
  const completed = Object.entries(returned).map(([name, output]): [string, object] => {
    const kind = kinds[name];
    if (kind === "image") return [name, output];
    const { values } = output;
    const shape = typeof values === "number" ? [] : values.shape;
    const isSingle = shape.length === (kind === "timeseries" ? 1 : 0);
    const columns = output.columns ?? (isSingle ? [name] : regions);
    if (!columns)
      throw new Error(`The output "${name}" has no names. Return {"values": ..., "columns": [...]} for it.`);
    const hasRows = kind !== "vector" && kind !== "timeseries";
    const isSquare = kind !== "scalar_table" && shape.at(-2) === columns.length;
    const rows = hasRows && { rows: isSquare ? columns : numbered(shape.at(-2) ?? 1) };
    const shaped = typeof values === "number" ? [values] : isSingle ? copyNumbers(values, name).values : values;
    return [name, { ...rows, ...output, columns, values: shaped }];
  });
  return Object.fromEntries(completed);
}

/** Calls `measure` for each region that has voxels, and makes the regions the last axis of each output. */
export async function measureRegions(
  regions: MeasureInput["regions"],
  measure: (piece: object) => Promise<ReturnedOutputs>,
): Promise<ReturnedOutputs> {
  let layout: { output: string; shape: readonly number[]; rest: Omit<Returned, "values"> }[] | undefined;
  const { names } = regions;
  const all = await regions.perRegion(async (values, region) => {
    const parts = Object.entries(await measure({ values, ...region })).map(([output, { values: given, ...rest }]) => ({
      output,
      rest,
      ...(typeof given === "number" ? { values: [given], shape: [] } : copyNumbers(given, `The output "${output}"`)),
    }));
    layout ??= parts;
    const odd = parts.findIndex(({ shape }, i) => shape.join() !== layout?.[i].shape.join());
    if (odd >= 0) {
      const [own, first] = [parts[odd], layout[odd]].map(({ shape }) => `(${shape.join(", ")})`);
      throw new Error(
        `"${parts[odd].output}" has the shape ${own} for ${region.name}, but ${first} for the first region.`,
      );
    }
    return parts.flatMap((part) => Array.from(part.values));
  });
  let end = 0;
  const outputs = (layout ?? []).map(({ output, shape, rest }) => {
    const size = shape.reduce((a, b) => a * b, names.length);
    const values = tableView(all.data.subarray(end, (end += size)), [...shape, names.length]);
    return [output, { ...rest, values, columns: names }] as const;
  });
  return Object.fromEntries(outputs);
}
