/** What the commands on a pipeline share: their flags, and the way to a gateway and back. */
import { readSelectors } from "@fornix/client";
import {
  type Call,
  type Gateway,
  RunOptions,
  type RunRequest,
  type RunResponse,
  type Selector,
} from "@fornix/contracts";
import { type CapacityFlags, capacityOf, type GatewayChoice, withGateway } from "@fornix/host";
import { loadPipeline } from "@fornix/pipeline";
import type { Address } from "@fornix/rpc";
import { type Command, Option } from "commander";
import { untilInterrupted } from "./interruption.js";
import { connectOption, gatewayOption, repeated, verboseOption, withOption } from "./options.js";

export interface PipelineFlags extends CapacityFlags {
  readonly element?: readonly string[];
  /** In place of `element`, for values that its text cannot hold. */
  readonly selectors?: readonly Selector[];
  readonly adopt?: boolean;
  readonly gateway?: Address;
  readonly connect?: readonly string[];
  readonly with?: readonly string[];
  readonly verbose?: number;
  readonly json?: boolean;
}

export const elementOption = (): Option =>
  new Option(
    "--element <selector>",
    "only these elements, such as sub-01, sub-01,rest or task=rest, or a file of them; repeatable",
  ).argParser(repeated);

export const adoptOption = (): Option =>
  new Option(
    "--adopt",
    "first keep junifer's results in the store as this pipeline's, if they agree with it",
  ).conflicts("force");

export function pipelineCommand(program: Command, name: string, description: string): Command {
  return (
    program
      .command(name)
      .description(description)
      .argument("<file>", "the pipeline, in YAML")
      .addOption(gatewayOption())
      .addOption(withOption())
      .addOption(connectOption())
      .addOption(verboseOption())
      // junifer's job scripts pass it.
      .addOption(new Option("--verbose-datalad <level>").hideHelp())
      .option("--json", "print JSON")
  );
}

export const optionsOf = ({ element, selectors, jobs, memory, adopt }: PipelineFlags): RunOptions =>
  RunOptions.create({
    selectors: selectors ? [...selectors] : readSelectors(element),
    jobs,
    memoryBytes: memory,
    adopt,
  });

/** Calls `use` with a gateway and a call that Ctrl-C cancels. `kept` tells the user what an interruption has left. */
export function interruptibly<T>(
  flags: PipelineFlags,
  { kept = "", ...choice }: Pick<GatewayChoice, "workdir" | "computing" | "modules"> & { kept?: string },
  use: (gateway: Gateway, call: Call) => Promise<T>,
): Promise<T> {
  const { gateway, connect } = flags;
  return untilInterrupted(kept, (signal) =>
    withGateway({ ...choice, gateway, connect, with: flags.with, capacity: capacityOf(flags) }, (open) =>
      use(open, { signal }),
    ),
  );
}

export interface Submission<T> {
  readonly computing?: boolean;
  readonly kept?: string;
  readonly send: (
    gateway: Gateway,
    request: RunRequest & { options: RunOptions },
    call: Call,
  ) => AsyncIterable<RunResponse>;
  readonly receive: (responses: AsyncIterable<RunResponse>) => Promise<T>;
}

export function submit<T>(file: string, flags: PipelineFlags, { send, receive, ...rest }: Submission<T>): Promise<T> {
  const { pipeline, workdir, modules } = loadPipeline(file);
  const request = { pipeline, options: optionsOf(flags) };
  return interruptibly(flags, { ...rest, workdir, modules }, (gateway, call) => receive(send(gateway, request, call)));
}
