/** What a call asks of an element, and what it gets for each branch. */
import {
  type BranchFailure,
  branchFailure,
  type Call,
  type ComputeRequest,
  type Preprocessing,
  type Source,
  type Trace,
} from "@fornix/contracts";
import type { Resources } from "@fornix/images/sources";
import type { MarkerResult } from "./results.js";
import type { MarkerTask, RunContext } from "./run.js";
import { openRun } from "./workspace.js";

export interface ElementWork extends Omit<RunContext, "images"> {
  readonly request: ComputeRequest;
  readonly tasks: readonly MarkerTask[];
  readonly preprocessing: Preprocessing;
  readonly resources: Resources;
  readonly call: Call;
}

export interface BranchResult {
  readonly branch: string;
  /** None after an error, or for an estimate. */
  readonly results: readonly MarkerResult[];
  readonly trace: Trace;
  readonly error?: unknown;
}

export interface ElementResult {
  /** Those that have markers, in the markers' order. */
  readonly branches: readonly BranchResult[];
  /** For an estimate: the bytes that the arrays would take at their peak. */
  readonly peakBytes: number;
}

export function contextFor(source: Source, work: ElementWork): RunContext {
  const { request, preprocessing, resources, call } = work;
  return { ...work, images: openRun(source, request.graph?.branches ?? [], preprocessing, resources, call) };
}

/** A branch's error as its failure. Without branches, anything but an exclusion is thrown, and fails the call. */
export function failureOf(branch: string, error: unknown, { graph }: ComputeRequest): BranchFailure {
  const failure = branchFailure(branch, error);
  if (!failure.excluded && !graph?.branches.length) throw error;
  return failure;
}
