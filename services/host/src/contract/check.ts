/** Holds a running back end to its contract, on a simulated element or on one of the user's. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { resolve } from "node:path";
import { type Describing, withBackEnds } from "@fornix/components";
import type { Call, ComputeRequest, Kind, Markers, Pipeline, Preprocessing } from "@fornix/contracts";
import { asFornixError, badRequest, required } from "@fornix/errors";
import { createGateway } from "@fornix/gateway";
import { formatProblem, loadPipeline, pipelineFromText } from "@fornix/pipeline";
import type { Address } from "@fornix/rpc";
import { SIMULATED_SPACE, simulateStudy } from "@fornix/images/simulation";
import { capacityOf } from "../capacity.js";
import { readExtensions } from "../extensions.js";
import { type BackEnd, ROLES } from "../topology.js";
import { wire, type Wired } from "../wire.js";
import { check, demand, describingRules, errorsIn, markerRules, type Rule, stepRules } from "./rules.js";

export interface RuleResult {
  readonly rule: string;
  readonly state: "passed" | "failed" | "skipped";
  readonly reason: string;
}

export interface ContractCheck {
  readonly role: BackEnd["role"];
  readonly address: Address;
  /** Without it, each kind is tried with its default parameters on a simulated element. */
  readonly pipeline?: string;
  readonly tell: (ruleResult: RuleResult) => void;
}

const NAME = "checked";
const STUDY = { shape: [10, 12, 10], voxelMm: 12, subjects: 1, volumes: 80, parcels: 4, networks: ["A", "B"] } as const;

function simulatedPipeline(folder: string, parts: object): Pipeline {
  const file = (end: string): string => `{subject}/func/{subject}_task-rest_${end}`;
  const image = (end: string): object => ({ pattern: file(`space-${SIMULATED_SPACE}_${end}`), space: SIMULATED_SPACE });
  const confounds = { pattern: file("desc-confounds_timeseries.tsv"), format: "fmriprep" };
  const BOLD = { ...image("desc-preproc_bold.nii.gz"), mask: image("desc-brain_mask.nii.gz"), confounds };
  const written = {
    register: { parcellations: [{ name: "Atlas", path: "atlas.nii.gz", space: SIMULATED_SPACE }] },
    datagrabber: {
      kind: "PatternDataGrabber",
      datadir: ".",
      types: ["BOLD"],
      replacements: ["subject"],
      patterns: { BOLD },
    },
    markers: [{ kind: "ParcelAggregation", parcellation: "Atlas", masks: "inherit" }],
    storage: { kind: "HDF5FeatureStorage", uri: "unused.hdf5" },
    ...parts,
  };
  return pipelineFromText(JSON.stringify(written), "the simulated pipeline", folder).pipeline;
}

/** What a run would ask of the markers for the first element, if the back end were to check the kinds that it offers. */
async function firstRequest(
  pipeline: Pipeline,
  role: ContractCheck["role"],
  backEnd: Describing,
  wired: Wired,
  call: Call,
): Promise<ComputeRequest> {
  const { services, extensions } = wired;
  const offered = (await backEnd.describe({ brief: true, forwarded: true }, call)).kinds.map(({ name }) => name);
  const first: Describing = {
    describe: withBackEnds(backEnd, new Map([["own", services[role]]])).describe,
    check: (request, each) =>
      (offered.includes(request.component?.kind ?? "") ? backEnd : services[role]).check(
        { ...request, forwarded: true },
        each,
      ),
  };
  const routed = { ...services, [role]: { ...services[role], ...first }, extensions };
  let request: ComputeRequest | undefined;
  const estimate: Markers["estimate"] = (sent) => {
    request ??= sent;
    return Promise.resolve({ memoryBytes: 0, trace: undefined, failures: [] });
  };
  const gateway = createGateway({ ...routed, markers: { ...routed.markers, estimate } }, capacityOf({ jobs: 1 }));
  const errors: string[] = [];
  try {
    for await (const { event } of gateway.validate({ pipeline, options: undefined }, call)) {
      const told = event?.event;
      if (told?.$case === "problem" && !told.problem.warning) errors.push(formatProblem(pipeline.name, told.problem));
      if (told?.$case === "outcome" && told.outcome.reason) errors.push(told.outcome.reason);
      if (request) return request;
    }
  } catch (error) {
    errors.push(asFornixError(error).message);
  }
  throw badRequest(errors.join("\n") || `No element of ${pipeline.name} has its files at hand.`);
}

export async function checkBackEndContract(
  { role, address, pipeline: file, tell }: ContractCheck,
  call: Call,
): Promise<void> {
  const own = file === undefined ? undefined : loadPipeline(file);
  const capacity = capacityOf({ jobs: 1 });
  const resources = { memoryBytes: capacity.memoryBytes, scratchFolder: tmpdir() };
  const extensions = await readExtensions(own?.modules ?? []);
  const wired = await wire(
    {
      mode: "command",
      local: ROLES,
      remote: {},
      backEnds: [{ role, name: NAME, addresses: [address] }],
      resources,
      extensions,
    },
    capacity,
  );
  const backEnd = required(wired.backEnds[role].get(NAME), "The back end");
  const rule: Rule = async (text, attempt) => {
    try {
      const result = await attempt();
      tell({ rule: text, state: "passed", reason: "" });
      return result;
    } catch (error) {
      call.signal.throwIfAborted();
      tell({ rule: text, state: "failed", reason: asFornixError(error).message });
      return undefined;
    }
  };

  let tried = 0;
  async function tryKinds(request: ComputeRequest, kinds: readonly Kind[]): Promise<void> {
    const source = required(request.source, "The source");
    const isOffered = (kind = ""): boolean => kinds.some(({ name }) => name === kind);
    for (const [i, each] of (role === "markers" ? request.markers : source.steps).entries()) {
      if (!isOffered(each.component?.kind)) continue;
      tried++;
      if ("name" in each)
        await markerRules(backEnd as Markers, { source, markers: [each], forwarded: true }, rule, call);
      else
        await stepRules(
          backEnd as Preprocessing,
          { ...source, steps: source.steps.slice(0, i + 1), backEnd: NAME },
          rule,
          call,
        );
    }
  }

  async function trySimulated(kind: Kind, folder: string): Promise<void> {
    const takesParcels = Object.hasOwn((kind.parametersSchema?.properties as object | undefined) ?? {}, "parcellation");
    const parameters = takesParcels ? { parcellation: "Atlas" } : {};
    const written = { kind: kind.name, on: "BOLD", ...parameters };
    let request;
    try {
      const errors = errorsIn(await check(backEnd, { kind: kind.name, parameters }, "BOLD", call));
      if (errors.length > 0) throw badRequest(errors[0]);
      request = await firstRequest(
        simulatedPipeline(folder, { [role === "markers" ? role : "preprocess"]: [written] }),
        role,
        backEnd,
        wired,
        call,
      );
    } catch (error) {
      const { kind: why, message } = asFornixError(error);
      if (why === "cancelled") throw error;
      return tell({
        rule: `${kind.name} on a simulated BOLD image`,
        state: why === "bad-request" ? "skipped" : "failed",
        reason: message,
      });
    }
    await tryKinds(request, [kind]);
  }

  let folder: string | undefined;
  try {
    const kinds = await describingRules(backEnd, rule, call);
    if (own) {
      await tryKinds(await firstRequest(own.pipeline, role, backEnd, wired, call), kinds);
    } else {
      // A back end that reads files itself most likely may read those under the current folder.
      folder = mkdtempSync(resolve("fornix-check-"));
      await simulateStudy(folder, STUDY);
      for (const kind of kinds) await trySimulated(kind, folder);
    }
    if (tried === 0)
      await rule("Some kind is tried on an element", () =>
        Promise.resolve(demand(false, "None was. Give --pipeline a pipeline that uses one.")),
      );
  } finally {
    await wired.close();
    if (folder) rmSync(folder, { recursive: true, force: true });
  }
}
