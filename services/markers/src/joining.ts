/** The three ways in which a marker makes one result of several runs. */
import { type Annotation, type Coverage, ResultKind } from "@fornix/contracts";
import { asFornixError, badInput, badRequest, listSome } from "@fornix/errors";
import type { Header } from "@fornix/images";
import { isConstant, isEmpty, standardized } from "@fornix/numerics/statistics";
import {
  type Engine,
  type ImageValues,
  isImage,
  type JoinContext,
  type JoinedRun,
  type Joining,
  type Output,
  type Outputs,
  type Values,
} from "./marker.js";
import type { RegionalSeries, Regions } from "./regions/regions.js";
import { addImages, appendImages } from "./voxels/sparse-image.js";

/** What a measure of regional series gets, whether of one run or of several. */
export interface SeriesSource {
  /** For each set of regions. */
  readonly names: readonly (readonly string[])[];
  readonly header: Header;
  /** For each set of regions. */
  readonly read: () => Promise<readonly RegionalSeries[]>;
}

export type SeriesMeasure = (source: SeriesSource, context: JoinContext) => Promise<Outputs<Output>>;

export const seriesSource = (sets: readonly Regions[], engine: Engine): SeriesSource => ({
  names: sets.map(({ names }) => names),
  header: sets[0].header,
  read: () => engine.read(...sets.map((regions) => regions.series())),
});

/** Each run's regional series are z-scored and put end to end. The measure then sees them as one run's. */
export function concatenating(
  place: (engine: Engine) => Promise<Regions[]>,
  measure: SeriesMeasure,
): Joining<readonly RegionalSeries[]> {
  return {
    async computeRun(engine) {
      const source = seriesSource(await place(engine), engine);
      // An estimate stops the measure at its read, by when it has reserved its memory. Its other objections may not
      // hold for all runs together.
      if (engine.estimating) {
        await measure(source, engine).catch((error: unknown) => {
          if (asFornixError(error).kind === "too-large") throw error;
        });
      }
      return (await source.read()).map((set) => zScore(set, engine));
    },
    combine(runs, context) {
      const header = joinHeaders(runs.map((run) => run.header));
      const sets = runs[0].value.map(({ names }, i): RegionalSeries => {
        const parts = runs.map(({ value }) => value[i]);
        requireSameNames(runs, (value) => value[i].names);
        context.reserve(2 * names.length * header.volumes * Float64Array.BYTES_PER_ELEMENT, "the joined series");
        const series = names.map((_, region) => {
          const whole = concatenate(parts.map((part) => part.series[region]));
          return isEmpty(whole) ? whole.fill(NaN) : whole;
        });
        return { names, series, coverage: leastCoverage(parts) };
      });
      return measure({ names: sets.map(({ names }) => names), header, read: () => Promise.resolve(sets) }, context);
    },
  };
}

function zScore(set: RegionalSeries, { recorder }: Engine): RegionalSeries {
  const constant = set.names.filter((_, region) => !isEmpty(set.series[region]) && isConstant(set.series[region]));
  if (constant.length > 0)
    recorder.warn(`These regions are constant in a run, so their z-scores are 0 there: ${listSome(constant, 40)}.`);
  return { ...set, series: set.series.map((series) => (isEmpty(series) ? series : standardized(series))) };
}

/** As if the files followed each other. Runs that differ in repetition time have none. */
export function joinHeaders(headers: readonly Header[]): Header {
  const [first] = headers;
  const sum = (count: (header: Header) => number, end = headers.length): number =>
    headers.slice(0, end).reduce((total, header) => total + count(header), 0);
  const acquired = ({ acquiredVolumes }: Header): number => acquiredVolumes;
  const alike = headers.every(({ repetitionTime }) => repetitionTime === first.repetitionTime);
  return {
    ...first,
    volumes: sum(({ volumes }) => volumes),
    acquiredVolumes: sum(acquired),
    keptVolumes: headers.flatMap(({ keptVolumes }, run) => {
      const start = sum(acquired, run);
      return keptVolumes.map((volume) => start + volume);
    }),
    // Z-scoring takes the mean out of a run that still had it.
    degreesOfFreedom: sum(({ degreesOfFreedom, volumes }) => degreesOfFreedom ?? volumes - 1),
    ...(!alike && { repetitionTime: undefined, file: "The series of runs that differ in repetition time" }),
  };
}

interface Merge {
  readonly tables: (runs: readonly JoinedRun<Values>[], output: string) => Partial<Values>;
  readonly images: (runs: readonly JoinedRun<ImageValues>[], output: string) => Partial<ImageValues>;
}

type ComputeRun = (engine: Engine) => Promise<Outputs<Output>>;

function eachRunAlone(computeRun: ComputeRun, merge: Merge): Joining<Outputs<Output>> {
  return {
    computeRun,
    combine(runs, { reserve }) {
      const outputs = Object.keys(runs[0].value).map((output): [string, Output] => {
        const parts = runs.map(({ value, header }) => ({ value: value[output], header }));
        requireSameNames(parts, (value) => [...(isImage(value) ? [] : (value.rows ?? [])), ...(value.columns ?? [])]);
        const coverage = leastCoverage(parts.map(({ value }) => value));
        const first = parts[0].value;
        if (isImage(first))
          return [output, { ...first, ...merge.images(parts as JoinedRun<ImageValues>[], output), coverage }];
        const tables = parts as JoinedRun<Values>[];
        reserve(2 * tables.reduce((sum, { value }) => sum + value.values.byteLength, 0), `the runs' ${output}`);
        return [output, { ...first, ...merge.tables(tables, output), coverage }];
      });
      return Promise.resolve(Object.fromEntries(outputs));
    },
  };
}

/** Each run's share of the kept volumes. Refuses runs whose results differ in `length`. */
function weighRuns<T>(runs: readonly JoinedRun<T>[], output: string, length: (value: T) => number): number[] {
  if (runs.some(({ value }) => length(value) !== length(runs[0].value)))
    throw badInput(`The runs' "${output}" differ in length, so they cannot be averaged. Run it without \`join\`.`);
  const volumes = runs.reduce((sum, { header }) => sum + header.volumes, 0);
  return runs.map(({ header }) => header.volumes / volumes);
}

/** The runs' results are averaged, weighted by their kept volumes. */
export const averaging = (computeRun: ComputeRun): Joining<Outputs<Output>> =>
  eachRunAlone(computeRun, {
    tables(runs, output) {
      const weights = weighRuns(runs, output, ({ values }) => values.length);
      const mean = new Float64Array(runs[0].value.values.length);
      for (const [run, { value }] of runs.entries())
        for (let i = 0; i < mean.length; i++) mean[i] += weights[run] * value.values[i];
      return { values: mean };
    },
    images: (runs, output) => ({
      image: addImages(
        runs.map(({ value }) => value.image),
        weighRuns(runs, output, ({ image }) => image.volumes),
      ),
    }),
  });

/** The runs' results follow each other in time. A cell that a run's other results never have is NaN in all. */
export const appending = (computeRun: ComputeRun): Joining<Outputs<Output>> =>
  eachRunAlone(computeRun, {
    tables(runs, output) {
      const { rows, columns } = runs[0].value;
      const cells = columns.length * (rows?.length ?? 1);
      const whole = concatenate(runs.map(({ value }) => value.values));
      if (whole.length === 0) throw tooShort(output);
      for (const { value } of runs) {
        const present = new Uint8Array(cells);
        for (let i = 0; i < value.values.length; i++) if (!Number.isNaN(value.values[i])) present[i % cells] = 1;
        if (!present.includes(1) || !present.includes(0)) continue;
        for (let i = 0; i < whole.length; i++) if (!present[i % cells]) whole[i] = NaN;
      }
      return { values: whole, annotations: appendAnnotations(runs) };
    },
    images(runs, output) {
      if (!runs[0].value.rowAxis) throw badRequest(`The maps of "${output}" are no series, and so cannot be appended.`);
      const image = appendImages(runs.map(({ value }) => value.image));
      if (image.volumes === 0) throw tooShort(output);
      const header = joinHeaders(runs.map((run) => run.header));
      return { image: { ...image, header }, annotations: appendAnnotations(runs) };
    },
  });

const tooShort = (output: string): Error => badInput(`Every run is too short to give "${output}".`);

/** Those that all runs have. */
function appendAnnotations(runs: readonly JoinedRun<Output>[]): Annotation[] {
  return (runs[0].value.annotations ?? []).flatMap(({ name }) => {
    const parts = runs.flatMap(({ value }) => value.annotations?.find((each) => each.name === name) ?? []);
    if (parts.length < runs.length) return [];
    return { name, values: parts.flatMap(({ values }) => values), numeric: parts.every(({ numeric }) => numeric) };
  });
}

export const hasTime = (kind: ResultKind): boolean =>
  kind === ResultKind.TIMESERIES || kind === ResultKind.TIMESERIES_2D;

function concatenate(parts: readonly Float64Array[]): Float64Array {
  const whole = new Float64Array(parts.reduce((sum, { length }) => sum + length, 0));
  parts.reduce((start, part) => (whole.set(part, start), start + part.length), 0);
  return whole;
}

/** Each region's coverage in its worst run, which is what `min_coverage` was held against. */
export function leastCoverage(runs: readonly { readonly coverage?: readonly Coverage[] }[]): Coverage[] {
  const known = runs.flatMap(({ coverage }) => (coverage?.length ? [coverage] : []));
  return (known.at(0) ?? []).map(({ regions, shares }, set) => ({
    regions,
    shares: shares.map((_, region) => Math.min(...known.map((coverage) => coverage[set].shares[region]))),
  }));
}

function requireSameNames<T>(runs: readonly JoinedRun<T>[], names: (value: T) => readonly string[]): void {
  const [first] = runs;
  const odd = runs.find(({ value }) => JSON.stringify(names(value)) !== JSON.stringify(names(first.value)));
  if (odd)
    throw badInput(
      `${first.header.file} and ${odd.header.file} give different rows or columns, so they cannot be joined. Run it without \`join\`.`,
    );
}
