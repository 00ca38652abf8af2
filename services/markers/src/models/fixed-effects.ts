/** A GLM's four outputs, from the effects and variances of one run or of several. */
import { badInput } from "@fornix/errors";
import { planTToZ } from "@fornix/numerics/models";
import type { ImageValues, JoinedRun, Values } from "../marker.js";
import { combineImages, type SparseImage } from "../voxels/sparse-image.js";

export interface RunEstimates<T> {
  readonly eventsFile: string;
  readonly contrasts: readonly string[];
  readonly degreesOfFreedom: number;
  readonly effect: T;
  readonly variance: T;
}

export type RegionalEstimates = RunEstimates<Float64Array> & { readonly regions: readonly string[] };

type Statistics<T> = Record<"effect" | "variance" | "t" | "z", T>;
type Runs<T> = readonly Pick<JoinedRun<T>, "value">[];

/** Gives an output's values, from the runs' effects followed by their variances. */
type Statistic = (parts: readonly ArrayLike<number>[], i: number) => number;

/** All runs count the same. An exact fit, as of a constant series, has no t. */
function planStatistics(runs: Runs<RunEstimates<unknown>>): Statistics<Statistic> {
  const [first, ...others] = runs.map(({ value }) => value);
  const odd = others.find(({ contrasts }) => JSON.stringify(contrasts) !== JSON.stringify(first.contrasts));
  if (odd) {
    throw badInput(
      `${first.eventsFile} has the trial types ${first.contrasts.join(", ")}, but ${odd.eventsFile} has ${odd.contrasts.join(", ")}. ` +
        "To join these runs, name `contrasts` that all of them can estimate.",
    );
  }
  const count = runs.length;
  const toZ = planTToZ(runs.reduce((sum, { value }) => sum + value.degreesOfFreedom, 0));
  const total =
    (start: number): Statistic =>
    (parts, i) => {
      let sum = 0;
      for (let run = 0; run < count; run++) sum += parts[start + run][i];
      return sum;
    };
  const [effects, variances] = [total(0), total(count)];
  const t: Statistic = (parts, i) => effects(parts, i) / (Math.sqrt(variances(parts, i)) || NaN);
  return {
    effect: (parts, i) => effects(parts, i) / count,
    variance: (parts, i) => variances(parts, i) / count ** 2,
    t,
    z: (parts, i) => toZ(t(parts, i)),
  };
}

const listParts = <T>(runs: Runs<RunEstimates<T>>): T[] => [
  ...runs.map(({ value }) => value.effect),
  ...runs.map(({ value }) => value.variance),
];

function mapStatistics<T>(runs: Runs<RunEstimates<unknown>>, build: (statistic: Statistic) => T): Statistics<T> {
  const { effect, variance, t, z } = planStatistics(runs);
  return { effect: build(effect), variance: build(variance), t: build(t), z: build(z) };
}

export function combineRegions(runs: Runs<RegionalEstimates>): Statistics<Omit<Values, "triangle">> {
  const { contrasts: rows, regions: columns, eventsFile } = runs[0].value;
  const odd = runs.find(({ value }) => JSON.stringify(value.regions) !== JSON.stringify(columns));
  if (odd)
    throw badInput(
      `The runs of ${eventsFile} and ${odd.value.eventsFile} have different regions. Run it without \`join\`.`,
    );
  const parts = listParts(runs);
  return mapStatistics(runs, (statistic) => ({
    rowAxis: "contrast",
    rows,
    columns,
    values: parts[0].map((_, i) => statistic(parts, i)),
  }));
}

export function combineVoxels(runs: Runs<RunEstimates<SparseImage>>): Statistics<ImageValues> {
  const columns = runs[0].value.contrasts;
  return mapStatistics(runs, (statistic) => ({
    columns,
    image: combineImages(listParts(runs), columns.length, (blocks) => {
      const parts = blocks.map(({ values }) => values);
      return parts[0].map((_, i) => statistic(parts, i));
    }),
  }));
}
