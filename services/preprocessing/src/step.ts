import type { Definition } from "@fornix/components";
import type { CheckRequest, CheckResponse, Need, StepReport } from "@fornix/contracts";
import type { ProgramName } from "@fornix/programs";
import type { Image, Workspace } from "@fornix/images/sources";
import type { StepImage } from "./region-sums.js";

export interface StepContext extends Workspace {
  readonly dataType: string;
  /** Records what the step did to this element. */
  readonly report: (facts: StepReport["facts"], arrays?: StepReport["arrays"]) => void;
}

/** A preprocessing step: a function from an image to an image. */
export interface StepDefinition<P = unknown> extends Definition<P> {
  readonly dataTypes: readonly string[];
  needs?(parameters: P, dataType: string): Need[];
  /** The outside programs that it runs, so that Check can tell when one is missing. */
  programs?(parameters: P): ProgramName[];
  /** The nested items that it replaces, such as "mask". */
  supplies?(parameters: P): string[];
  /** Answers Check in place of the other functions, where only code in another process can tell. */
  inspect?(parameters: P, request: CheckRequest): Promise<Partial<CheckResponse>>;
  /** Works out the new header, and fails if the step cannot be done. Voxels wait until the result is read. */
  apply(image: Image, parameters: P, context: StepContext): StepImage | Promise<StepImage>;
}

export const defineStep = <P>(step: StepDefinition<P>): StepDefinition => step;
