/** The functions by which extensions, and the built-in markers, say what they define. */
import type * as z from "zod";
import type {
  AggregationDefinition,
  DataGrabberDefinition,
  DataTypeDefinition,
  Defined,
  MarkerDefinition,
  MeasureDefinition,
  OutputKinds,
  PreprocessorDefinition,
  RegionsDefinition,
  StorageDefinition,
} from "./definitions.js";
import type { HostedGrabber, HostedMarker, HostedStep } from "./junifer/hosted.js";

export interface ByRole {
  readonly marker: MarkerDefinition;
  readonly measure: MeasureDefinition;
  readonly preprocessor: PreprocessorDefinition;
  readonly "data grabber": DataGrabberDefinition;
  readonly storage: StorageDefinition;
  readonly aggregation: AggregationDefinition;
  readonly "data type": DataTypeDefinition;
  readonly regions: RegionsDefinition;
  readonly "junifer marker": HostedMarker;
  readonly "junifer preprocessor": HostedStep;
  readonly "junifer data grabber": HostedGrabber;
}

export type Role = keyof ByRole;

/** What a `Defined` is to fornix. */
export class Marked implements Defined {
  /** Its stack tells the file and line of the definition. */
  readonly made = new Error();

  constructor(
    readonly role: Role,
    readonly definition: object,
  ) {}
}

/** A marker of a whole image, or of any other file. */
export const defineMarker = <Schema extends z.ZodObject, const Kinds extends OutputKinds>(
  marker: MarkerDefinition<Schema, Kinds>,
): Defined => new Marked("marker", marker);

/** A marker of regions. It gets the parameters that choose them, their mask and their aggregation. */
export const defineMeasure = <Schema extends z.ZodObject, const Kinds extends OutputKinds>(
  measure: MeasureDefinition<Schema, Kinds>,
): Defined => new Marked("measure", measure);

export const definePreprocessor = <Schema extends z.ZodObject>(step: PreprocessorDefinition<Schema>): Defined =>
  new Marked("preprocessor", step);

export const defineDataGrabber = <Schema extends z.ZodObject, const Key extends string>(
  grabber: DataGrabberDefinition<Schema, Key>,
): Defined => new Marked("data grabber", grabber);

export const defineStorage = <Schema extends z.ZodObject>(storage: StorageDefinition<Schema>): Defined =>
  new Marked("storage", storage);

export const defineAggregation = <Schema extends z.ZodObject>(aggregation: AggregationDefinition<Schema>): Defined =>
  new Marked("aggregation", aggregation);

export const defineDataType = (dataType: DataTypeDefinition): Defined => new Marked("data type", dataType);

export const defineRegions = (regions: RegionsDefinition): Defined => new Marked("regions", regions);
