/** Classes that a module has registered with junifer, as the services see them. `fornix/_junifer` is the other end. */
import { problem } from "@fornix/components";
import type { CheckRequest, CheckResponse } from "@fornix/contracts";
import { asFornixError } from "@fornix/errors";
import type { Selection } from "@fornix/images";
import type { Image, Workspace } from "@fornix/images/sources";
import type { Block } from "@fornix/kernels";
import type * as z from "zod";
import type { Parameters } from "../parameters.js";
import type { ComponentDefinition, OutputKind } from "../definitions.js";
import type { Invoke } from "../python/calls.js";

export interface Hosted extends ComponentDefinition<z.ZodObject> {
  readonly parameters: z.ZodObject;
  readonly review: (parameters: Parameters) => { parameter: string; warning: string }[];
}

/** How a service gets at an element for a hosted class. */
export interface HostedAccess extends Workspace {
  readonly dataType: string;
  /** True if it will be stopped at its first read. */
  readonly estimating?: boolean;
  /** Gives the whole series of some voxels at a time. `first` is the place of a block's first among `voxels`. */
  readonly pass: (image: Image, voxels: Selection, take: (block: Block, first: number) => void) => Promise<void>;
  readonly reserve: (bytes: number, what: string) => void;
}

export interface HostedComputing extends Hosted {
  readonly dataTypes: readonly string[];
  /** Constructs the class, to learn whether it runs on the type, what it needs, and what it gives. */
  readonly inspect: (parameters: Parameters, request: CheckRequest) => Promise<Partial<CheckResponse>>;
}

export interface HostedOutput {
  readonly kind: OutputKind;
  readonly values: Float64Array;
  readonly columns: readonly string[];
  readonly rows?: readonly string[];
  readonly rowAxis?: string;
  readonly triangle?: "lower" | "upper" | null;
  readonly omitDiagonal?: boolean;
}

export interface HostedMarker extends HostedComputing {
  readonly compute: (
    parameters: Parameters,
    name: string,
    access: HostedAccess,
  ) => Promise<Readonly<Record<string, HostedOutput>>>;
}

export interface HostedStep extends HostedComputing {
  /** Runs the class at once, since only its result tells the new header. */
  readonly apply: (image: Image, parameters: Parameters, access: HostedAccess) => Promise<Image>;
}

export interface HostedGrabber extends Hosted {
  readonly invoke: Invoke;
}

/** What the class raises is a fault of the component that names it. */
export const reportingErrors = (inspecting: Promise<Partial<CheckResponse>>): Promise<Partial<CheckResponse>> =>
  inspecting.catch((error: unknown) => {
    const { kind, message } = asFornixError(error);
    if (kind !== "bad-request" && kind !== "bad-input") throw error;
    return { problems: [problem(["kind"], message)] };
  });
