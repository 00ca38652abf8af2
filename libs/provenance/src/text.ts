/** Provenance for people. */
import { elementName, type Feature } from "@fornix/contracts";
import { counted } from "@fornix/errors";
import type { Adoption, Input, RecordedFile } from "./recorded-inputs.js";
import type { Attempt, Run } from "./history.js";
import {
  backEndOf,
  branchOf,
  decidedFeatures,
  type DoneModel,
  type DoneRun,
  type DoneStep,
  listAdoptions,
  listDoneSteps,
  listJoinedRuns,
  listModels,
  type Provenance,
} from "./provenance.js";
import type { Recipe, RecordedComponent, RecordedExtension } from "./recipe.js";

const MAX_LISTED = 12;

const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`.trimEnd());
const shortId = ({ id }: Run): string => id.slice(0, 12);
const pairs = (values: object, show = (value: unknown): string => JSON.stringify(value)): string =>
  Object.entries(values)
    .filter(([, value]) => value !== null)
    .map(([key, value]) => `${key} ${show(value)}`)
    .join(", ");

const fileLines = (role: string, { path, size, sha256, annex_key }: RecordedFile): string[] => [
  `${role}: ${path}`,
  `  ${pairs({ sha256: sha256 ?? null, bytes: size, "annex key": annex_key ?? null }, String)}`,
];

const componentLines = (role: string, component: RecordedComponent, backEnd = ""): string[] => [
  `${role}: ${component.kind} (${backEnd && `back end ${backEnd}, `}revision ${component.revision}, version ${component.version})`,
  `  ${pairs(component.parameters)}`,
];

function recipeLines({ id, name, branch, steps, marker, regions, transforms }: Recipe): string[] {
  return [
    `Feature ${name} (${id})`,
    ...indented([
      ...(branch ? [`Branch: ${branch}`] : []),
      ...steps.flatMap((step) => componentLines(`Step ${step.position + 1} on ${step.on}`, step, backEndOf(step))),
      ...componentLines("Marker", marker, backEndOf(marker)),
      ...regions.map((region) => `Regions: ${region.name} (${region.kind}, ${region.space}), digest ${region.digest}`),
      ...transforms.map((transform) => `Transform: ${pairs(transform)}`),
    ]),
  ];
}

function extensionLines({ name, digest, files, packages, programs }: RecordedExtension): string[] {
  const needed = [...Object.entries(packages), ...Object.entries(programs)];
  return [
    `Extension: ${name}, digest ${digest}`,
    ...indented([
      ...files.flatMap((file) => fileLines("File", file)),
      ...needed.map(([what, version]) => `Needs ${what}: ${version}`),
    ]),
  ];
}

function runLines(run: Run, made: ReadonlySet<string>): string[] {
  const { software, folder, datagrabber, join, recipes, files, extensions = [] } = run.plan;
  return [
    `Run ${shortId(run)}: ${pairs(software, String)}`,
    ...indented([
      `Pipeline, in ${folder}:`,
      ...indented(run.pipeline.trimEnd().split(/\r?\n/)),
      ...files.flatMap((file) => fileLines("Registered file", file)),
      ...extensions.flatMap(extensionLines),
      ...componentLines("Data grabber", datagrabber),
      ...(join ? [`Join: ${pairs(join)}`] : []),
      ...recipes.filter(({ id }) => made.has(id)).flatMap(recipeLines),
    ]),
  ];
}

const fact = (value: unknown): string =>
  Array.isArray(value) && value.length > MAX_LISTED ? `${value.length} in all` : JSON.stringify(value);

const inputRole = ({ item, run }: Input): string => (run ? `${item} of ${run}` : item);

const stepLines = ({ position, on, kind, back_end, seconds, facts }: DoneStep): string[] => [
  `Step ${position + 1} on ${on}: ${kind} (back end ${back_end})${seconds === null ? "" : `, done after ${seconds} s`}`,
  ...(Object.keys(facts).length > 0 ? [`  ${pairs(facts, fact)}`] : []),
];

const modelLines = ({ marker, data_type, regressors, degrees_of_freedom }: DoneModel): string[] => [
  `Model of ${marker} on ${data_type}: ${counted(regressors.length, "regressor")}, ${degrees_of_freedom} degrees of freedom`,
  `  ${regressors.join(", ")}`,
];

function joinedRunLines({ name, excluded, steps, models = [], ...run }: DoneRun): string[] {
  if (excluded !== null) return [`Left out ${name}: ${excluded}`];
  const facts = [
    run.kept_volumes !== null && `${run.kept_volumes} of its ${run.acquired_volumes} volumes`,
    run.kept_volumes !== null && `starting at joined volume ${run.first_volume}`,
    run.repetition_time !== null && `repetition time ${Number(run.repetition_time.toPrecision(6))} s`,
  ].filter(Boolean);
  return [
    `Joined ${name}${facts.length > 0 ? `: ${facts.join(", ")}` : ""}`,
    ...indented([...steps.flatMap(stepLines), ...models.flatMap(modelLines)]),
  ];
}

const adoptionLines = ({
  feature,
  junifer_id,
  recomputed,
  compared_elements,
  compared_count,
  tolerance,
  largest_difference,
}: Adoption): string[] => [
  `Adopted ${feature} from junifer (${junifer_id}), whose values it has. This element was ${recomputed ? "" : "not "}computed again.`,
  `  Compared ${compared_elements.map((name) => `"${name}"`).join(", ")}` +
    (compared_count > compared_elements.length ? ` and ${compared_count - compared_elements.length} more` : "") +
    `: largest difference ${Number(largest_difference.toPrecision(2))}, ` +
    `tolerance ${tolerance.of_deviation} of the standard deviation plus ${tolerance.of_value} of the value`,
];

function attemptLines(attempt: Attempt): string[] {
  const { element, failure, exclusion, finished, seconds, run, basis, trace, warnings } = attempt;
  const branch = branchOf(attempt);
  const heading = [
    `Element ${elementName(element)}`,
    ...(branch ? [`branch ${branch}`] : []),
    ...(run ? [`run ${shortId(run)}`, `finished ${finished}`] : []),
  ].join(", ");
  if (failure !== undefined) return [heading, `  Failed: ${failure}`];
  const names = decidedFeatures(attempt).map(({ name }) => name);
  return [
    heading,
    ...indented([
      exclusion ? `Excluded from ${names.join(", ")}: ${exclusion.reason}` : `Features: ${names.join(", ")}`,
      ...listAdoptions(attempt).flatMap(adoptionLines),
      ...(basis?.adopted ? ["The files are those at the time of adoption."] : []),
      ...(basis?.inputs ?? []).flatMap((input) => [
        ...input.files.flatMap((file) => fileLines(inputRole(input), file)),
        ...input.sidecars.flatMap((file) => fileLines(`Sidecar of ${inputRole(input)}`, file)),
      ]),
      ...(basis?.shared ?? []).flatMap((file) => fileLines(file.template ? "Template" : "Also read", file)),
      ...listDoneSteps(attempt).flatMap(stepLines),
      ...listModels(trace).flatMap(modelLines),
      ...listJoinedRuns(attempt).flatMap(joinedRunLines),
      ...(attempt.images ?? []).flatMap(({ feature, files }) =>
        files.flatMap((file) => fileLines(`Image of ${feature}`, file)),
      ),
      ...(trace?.programs ?? []).map(({ name, version, origin }) => `Program: ${name} ${version} (${origin})`),
      ...(basis && !basis.adopted
        ? [`Time: ${seconds} s (${pairs(basis.seconds, (value) => `${String(value)} s`)})`]
        : []),
      ...warnings.map((warning) => `Warning: ${warning}`),
    ]),
  ];
}

const foreignLines = ({ id, name, metadata = {} }: Feature): string[] => [
  `Feature ${name} (${id})`,
  "  Not written by fornix: only its definition is recorded, and no inputs, times or pipeline.",
  ...indented(Object.entries(metadata).map(([key, value]) => `${key}: ${JSON.stringify(value)}`)),
];

/** A block of lines for each run, then one for each attempt at an element. */
export function* provenanceToText({ features, runs, attempts }: Provenance): Generator<string> {
  const madeBy = (run: Run | undefined): Set<string> =>
    new Set(
      attempts
        .filter((attempt) => attempt.run === run)
        .flatMap((attempt) => decidedFeatures(attempt).map(({ id }) => id)),
    );
  for (const run of runs) yield runLines(run, madeBy(run)).join("\n");
  const foreign = madeBy(undefined);
  for (const feature of features.filter(({ id }) => foreign.has(id))) yield foreignLines(feature).join("\n");
  for (const attempt of attempts) yield attemptLines(attempt).join("\n");
}
