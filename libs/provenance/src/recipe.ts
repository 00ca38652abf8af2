/** What a run records of its plan: for each feature, all that decides its values besides the element's files. */
import { ColumnKind } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import * as z from "zod";

/** Of the JSON that the gateway hands to storage. Raise it when an older release would misread that. */
export const PROVENANCE_VERSION = 1;

const component = z.object({
  kind: z.string(),
  parameters: z.record(z.string(), z.unknown()),
  /** Raised by the component whenever its output changes. */
  revision: z.number(),
  /** Of the service that offered it. */
  version: z.string(),
  /** The digests of the extensions that it ran. */
  extensions: z.array(z.string()).optional(),
  /** Of a step or marker, as Check gave it. */
  wording: z
    .object({
      text: z.string(),
      references: z.array(z.string()),
      atlases: z.array(z.string()),
      quantity: z.string(),
      joined: z.string().default(""),
      geometry: z.object({ volume: z.string(), hemispheres: z.string(), grayordinates: z.string() }).optional(),
      stepSeconds: z.number().default(0),
      columns: z.enum(ColumnKind).catch(ColumnKind.UNSPECIFIED),
    })
    .optional(),
});

const files = z.array(z.object({ path: z.string(), sha256: z.string(), size: z.number() }));
const versions = z.record(z.string(), z.string());
const extension = z.object({ name: z.string(), digest: z.string(), files, packages: versions, programs: versions });

const recipe = z.object({
  id: z.string(),
  name: z.string(),
  data_type: z.string(),
  branch: z.string().optional(),
  space: z.string(),
  /** The element's files that it reads, such as "BOLD.confounds". */
  items: z.array(z.string()),
  steps: z.array(component.extend({ on: z.string(), position: z.number() })),
  marker: component.extend({ name: z.string() }),
  regions: z.array(z.looseObject({ kind: z.string(), name: z.string(), space: z.string(), digest: z.string() })),
  transforms: z.array(z.looseObject({ src: z.string(), dst: z.string() })),
});

/** As the storage's Check declared it. */
const policy = z.object({ replaces: z.boolean(), single_output: z.boolean(), single_precision: z.boolean() });

const recordedPlan = z.object({
  version: z.number(),
  /** fornix, Node.js and the platform, on the gateway. */
  software: z.record(z.string(), z.string()),
  /** Where the pipeline's relative paths started. */
  folder: z.string(),
  datagrabber: component,
  storage: component.extend({ policy: policy.optional() }),
  join: z.object({ over: z.array(z.string()), min_time: z.number().nullable() }).optional(),
  recipes: z.array(recipe),
  /** Those under `register`. */
  files,
  /** Those that some component or region comes from. Their code is not stored. */
  extensions: z.array(extension).optional(),
});

export type RecordedComponent = z.output<typeof component>;
export type RecordedExtension = z.output<typeof extension>;
export type Recipe = z.output<typeof recipe>;
export type RecordedPlan = z.output<typeof recordedPlan>;

/** Undefined if nothing, or nothing usable, was recorded. What a later release wrote is refused. */
export function parseRecorded<T>(schema: z.ZodType<T>, stored: Record<string, unknown> | undefined): T | undefined {
  if (typeof stored?.version === "number" && stored.version > PROVENANCE_VERSION) {
    throw badInput(
      `The store's provenance has version ${stored.version}, but this fornix reads up to ${PROVENANCE_VERSION}. Upgrade fornix.`,
    );
  }
  return schema.safeParse(stored).data;
}

export const parsePlan = (stored: Record<string, unknown> | undefined): RecordedPlan | undefined =>
  parseRecorded(recordedPlan, stored);

/** For a plan that was recorded without a policy, or a service that declares none. Both use junifer's parameters. */
const undeclaredPolicy = (parameters: Record<string, unknown>): z.output<typeof policy> => ({
  replaces: parameters.overwrite !== false && parameters.upsert !== "ignore",
  single_output: parameters.single_output !== false,
  single_precision: parameters.force_float32 === true,
});

/** Where and how a storage keeps results. */
export function storagePolicy(storage: Pick<RecordedPlan["storage"], "parameters" | "policy">): {
  uri: string;
  replaces: boolean;
  singleOutput: boolean;
  singlePrecision: boolean;
} {
  const { parameters } = storage;
  const { replaces, single_output, single_precision } = storage.policy ?? undeclaredPolicy(parameters);
  return { uri: String(parameters.uri), replaces, singleOutput: single_output, singlePrecision: single_precision };
}
