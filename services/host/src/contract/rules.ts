/** What the .proto files promise of a back end, as rules that a running one is held to. */
import type { Describing } from "@fornix/components";
import {
  assembleResults,
  encodeNumbers,
  type Call,
  type CheckResponse,
  type Component,
  type ComputeRequest,
  createTraceRecorder,
  featureName,
  type Kind,
  type Markers,
  type Preprocessing,
  type Result,
  type Source,
  type Trace,
} from "@fornix/contracts";
import { asFornixError, badInput, required } from "@fornix/errors";
import { digestOfValue, sha256 } from "@fornix/io/files";
import { allVoxels, copyOverlap, emptyFrame, type Frame, pickVoxels, type Selection, voxelCount } from "@fornix/images";
import { headerFromWire, receiveFrames } from "@fornix/images/sources";

/** Tries one rule. It is broken if `attempt` throws, and then there is no result. */
export type Rule = <T>(rule: string, attempt: () => Promise<T>) => Promise<T | undefined>;

export function demand(holds: unknown, otherwise: string): void {
  if (!holds) throw badInput(otherwise);
}

export const errorsIn = ({ problems }: CheckResponse): string[] =>
  problems.filter(({ warning }) => !warning).map(({ path, message }) => [...path, message].join(": "));

export function check(service: Describing, component: Component, dataType: string, call: Call): Promise<CheckResponse> {
  return service.check({ component, dataType, folder: "/", workingFolder: "/", forwarded: true }, call);
}

/** Gives the kinds on offer. */
export async function describingRules(service: Describing, rule: Rule, call: Call): Promise<Kind[]> {
  const { kinds, version } = await service.describe({ brief: false, forwarded: true }, call);
  await rule("Describe gives a version, and kinds with their data types and schemas", async () => {
    demand(version !== "", "The version is empty.");
    demand(kinds.length > 0, "There is no kind.");
    for (const kind of kinds) {
      demand(
        kind.name !== "" && kinds.find(({ name }) => name === kind.name) === kind,
        `The name "${kind.name}" is empty or repeated.`,
      );
      demand(kind.dataTypes.length > 0, `${kind.name} has no data types.`);
      demand(kind.parametersSchema?.type === "object", `${kind.name} has no JSON Schema of type "object".`);
    }
    const outline = (all: readonly Kind[]): string =>
      digestOfValue(all.map(({ name, dataTypes, revision }) => [name, dataTypes, revision]));
    const brief = await service.describe({ brief: true, forwarded: true }, call);
    demand(outline(brief.kinds) === outline(kinds), "With `brief`, the kinds are others.");
  });
  await rule("Check answers an unknown kind with a problem", async () => {
    const response = await check(service, { kind: "NoSuchKind", parameters: {} }, "BOLD", call);
    demand(errorsIn(response).length > 0, "It reported none.");
  });
  return kinds;
}

/** `component` is as Check returned it. */
async function checkingRules(
  service: Describing,
  component: Component,
  dataType: string,
  rule: Rule,
  call: Call,
): Promise<void> {
  const { kind, parameters } = component;
  await rule(`${kind}: Check leaves its own answer unchanged`, async () => {
    const response = await check(service, component, dataType, call);
    demand(errorsIn(response).length === 0, errorsIn(response).join(" "));
    demand(
      digestOfValue(response.parameters ?? {}) === digestOfValue(parameters ?? {}),
      `It gave ${JSON.stringify(response.parameters)} for ${JSON.stringify(parameters)}.`,
    );
  });
  await rule(`${kind}: Check answers an unknown parameter or data type with a problem`, async () => {
    const misspelt = await check(
      service,
      { kind, parameters: { ...parameters, no_such_parameter: 1 } },
      dataType,
      call,
    );
    demand(errorsIn(misspelt).length > 0, "It accepted the parameter no_such_parameter.");
    demand(
      errorsIn(await check(service, component, "NoSuchType", call)).length > 0,
      "It accepted the data type NoSuchType.",
    );
  });
}

/** The same element, as if its files had gone. */
const withoutFiles = (source: Source): Source => ({
  ...source,
  files: source.files.map((file) => ({ ...file, path: `${file.path}.gone/absent.nii`, version: "absent" })),
});

async function failsForLackOfFiles(attempt: Promise<unknown>): Promise<void> {
  const error = await attempt.then(() => undefined, asFornixError);
  demand(error, "It succeeded.");
  demand(error?.kind === "bad-input", `It did not pass the status on, but said: ${error?.message}`);
}

const demandInputs = (trace: Trace): void =>
  demand(trace.inputs.length > 0, "The trace lists no input. Merge the traces of the calls that it made.");

async function computed(
  service: Markers,
  request: ComputeRequest,
  call: Call,
): Promise<{ results: Result[]; trace: Trace }> {
  const assembler = assembleResults();
  const results = [];
  let trace: Trace | undefined;
  for await (const { part } of service.compute(request, call)) {
    demand(!trace, "Something follows the trace.");
    if (part?.$case === "trace") trace = part.trace;
    else results.push(assembler.add(required(part?.$case === "result" ? part.result : undefined, "A message's part")));
  }
  assembler.end();
  return { results: results.filter((result) => result !== undefined), trace: required(trace, "The trace at the end") };
}

/** `request` has one marker. */
export async function markerRules(service: Markers, request: ComputeRequest, rule: Rule, call: Call): Promise<void> {
  const [marker] = request.markers;
  const { name, dataType } = marker;
  const component = required(marker.component, "The component");
  const { kind } = component;
  await checkingRules(service, component, dataType, rule, call);
  await rule(`${kind}: Estimate answers`, () => service.estimate(request, call));
  const first = await rule(
    `${kind}: Compute gives each output that Check named, in its shape, then the trace`,
    async () => {
      const { outputs } = await check(service, component, dataType, call);
      demand(outputs.length > 0, "Check named no output.");
      const answer = await computed(service, request, call);
      const expected = outputs
        .map((output) => `${featureName(dataType, name, output.name)} (${output.kind})`)
        .sort()
        .join(", ");
      const found = answer.results
        .map(({ feature, axes }) => `${feature} (${axes.kind})`)
        .sort()
        .join(", ");
      demand(found === expected, `It gave ${found || "nothing"}, in place of ${expected}.`);
      demandInputs(answer.trace);
      return answer.results;
    },
  );
  if (!first) return;
  await rule(`${kind}: Compute gives the same again, for each of two markers in one call`, async () => {
    const markers = [marker, { ...marker, name: `${name}_twin` }];
    const { results } = await computed(service, { ...request, markers }, call);
    const digests = (all: readonly Result[]): string =>
      all
        .map(({ values }) => sha256(encodeNumbers(values)))
        .sort()
        .join();
    demand(
      new Set(results.map(({ feature }) => feature)).size === 2 * first.length,
      "It did not give the outputs of both.",
    );
    demand(digests(results) === digests([...first, ...first]), "The values differ.");
  });
  await rule(`${kind}: Compute ends with FAILED_PRECONDITION if a file is missing`, () =>
    failsForLackOfFiles(
      computed(service, { ...request, source: withoutFiles(required(request.source, "The source")) }, call),
    ),
  );
}

/** The last of the source's steps is the back end's. */
export async function stepRules(service: Preprocessing, source: Source, rule: Rule, call: Call): Promise<void> {
  const { component: given, dataType } = source.steps[source.steps.length - 1];
  const component = required(given, "The component");
  const { kind } = component;
  await checkingRules(service, component, dataType, rule, call);
  const header = await rule(`${kind}: OpenImage gives a header`, async () => {
    const opened = headerFromWire((await service.openImage({ source, dataType }, call)).header);
    demand(opened.keptVolumes.length === opened.volumes, "`kept_volumes` does not have one number for each volume.");
    return opened;
  });
  if (!header) return;
  const { volumes } = header;
  const count = voxelCount(header.grid);

  async function read(voxels: Selection, from = source): Promise<Frame> {
    const recorder = createTraceRecorder();
    const whole = emptyFrame({ firstVolume: 0, volumes, firstVoxel: 0, voxels: voxels.length });
    const responses = service.readImage({ source: from, dataType, selection: { voxels: encodeNumbers(voxels) } }, call);
    for await (const frame of receiveFrames(responses, whole, recorder)) copyOverlap(frame, whole);
    demandInputs(recorder.trace());
    return whole;
  }

  const whole = await rule(`${kind}: ReadImage covers the image once, in order, then gives the trace`, () =>
    read(allVoxels(count)),
  );
  if (!whole) return;
  await rule(`${kind}: a voxel's values do not depend on which others are selected`, async () => {
    const some = allVoxels(count).filter((voxel) => voxel % 7 === 0);
    const [expected, { values }] = [pickVoxels(whole, some).values, await read(some)];
    const agrees = (value: number, i: number): boolean =>
      Object.is(value, values[i]) || Math.abs(value - values[i]) <= 1e-5 * Math.max(1, Math.abs(value));
    demand(expected.every(agrees), "They differ.");
  });
  if (source.files.some(({ item }) => item?.dataType === dataType && item.name === "mask")) {
    await rule(`${kind}: ReadMask gives 0 or 1 for each voxel`, async () => {
      const { inside } = await service.readMask({ source, dataType }, call);
      demand(
        inside.length === count && inside.every((byte) => byte <= 1),
        `It gave ${inside.length} bytes for ${count} voxels, or other values.`,
      );
    });
  }
  await rule(`${kind}: ReadImage ends with FAILED_PRECONDITION if a file is missing`, () =>
    failsForLackOfFiles(read(allVoxels(1), withoutFiles(source))),
  );
}
