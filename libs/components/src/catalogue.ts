import {
  type Caution,
  type CheckRequest,
  CheckResponse,
  type Component,
  type DescribeRequest,
  type DescribeResponse,
  VERSION,
} from "@fornix/contracts";
import { badRequest, required, suggest } from "@fornix/errors";
import type * as z from "zod";
import { toJsonSchema } from "./json-schema.js";
import { type Parsed, parseWith, problem, unknownName } from "./problems.js";
import { buildWording, type Describe, type RecordedParameters } from "./wording.js";

/** What every data grabber, step, marker and storage declares. */
export interface Definition<P = unknown> {
  readonly kind: string;
  /** One sentence, for the manual and for editors. */
  readonly summary: string;
  readonly parameters: z.ZodType<P>;
  readonly dataTypes?: readonly string[];
  /** Raise it when the same input and parameters come to give another output. Default: 1. */
  readonly revision?: number;
  /** Points out parameters that are allowed but do not do what the user may think. */
  review?(parameters: P): { parameter: string; warning: string }[];
  /** What to know before trusting its results. A pipeline is told each once. */
  cautions?(parameters: P): Caution[];
  /** For a step: what it does that a later marker may caution against, each with the parameter that asks for it. */
  effects?(parameters: P): Record<string, string>;
  /** For a step or marker: what the methods paragraph says of it. */
  readonly wording?: Describe;
  /** The file and line where an extension defines it. */
  readonly place?: string;
  /** Runs an extension's schema, and puts what that throws down to the extension. */
  readonly guarded?: <T>(run: () => T) => T;
  /** Checks that the extensions which it uses can run, and says what to record of them. */
  vet?(parameters: P): Promise<Pick<CheckResponse, "problems" | "extensions">>;
}

/** A definition with its parsed parameters. */
export interface Configured<D> {
  readonly definition: D;
  readonly parameters: unknown;
}

/** The components of one service, and the parts of Describe and Check that are the same for all services. */
export interface Catalogue<D> {
  readonly describe: (request: DescribeRequest) => Promise<DescribeResponse>;
  /** Parses the parameters, then lets `inspect` add what only the service knows. */
  check(
    request: CheckRequest,
    inspect: (configured: Configured<D>) => Partial<CheckResponse> | Promise<Partial<CheckResponse>>,
  ): Promise<CheckResponse>;
  /** For a component that should have passed Check. */
  configure(component: Component | undefined, dataType?: string): Configured<D>;
}

/** The built-in ones come first. In junifer a later one silently replaces an earlier. */
function checkKinds(definitions: readonly Definition[]): void {
  for (const definition of definitions) {
    const { kind, place } = definition;
    const first = definitions.find((other) => other.kind === kind) ?? definition;
    if (first !== definition)
      throw badRequest(
        `${place}: The kind "${kind}" is already taken by ${first.place ?? "fornix itself"}. Choose another.`,
      );
  }
}

export function createCatalogue<D extends Definition>(definitions: readonly D[]): Catalogue<D> {
  checkKinds(definitions);

  function parse(component: Component | undefined, dataType = ""): Configured<D> | Pick<CheckResponse, "problems"> {
    const { kind, parameters } = required(component, "The component");
    const definition = definitions.find((known) => known.kind === kind);
    if (!definition) {
      const kinds = definitions.map((known) => known.kind);
      return { problems: [unknownName(["kind"], `Unknown kind "${kind}". ${suggest(kind, kinds)}`)] };
    }
    if (definition.dataTypes && !definition.dataTypes.includes(dataType)) {
      return {
        problems: [
          unknownName(["on"], `${kind} cannot run on "${dataType}". ${suggest(dataType, definition.dataTypes)}`),
        ],
      };
    }
    const run = (): Parsed<unknown> => parseWith(definition.parameters, parameters ?? {});
    const parsed = definition.guarded?.(run) ?? run();
    return parsed.problems ? parsed : { definition, parameters: parsed.value };
  }

  return {
    describe: ({ brief }) =>
      Promise.resolve({
        version: VERSION,
        kinds: definitions.map(({ kind, summary, parameters, dataTypes = [], revision = 1 }) => ({
          name: kind,
          summary,
          parametersSchema: brief ? undefined : toJsonSchema(parameters),
          dataTypes: [...dataTypes],
          revision,
        })),
      }),
    async check(request, inspect) {
      if (request.recorded) {
        const { kind, parameters = {} } = required(request.component, "The component");
        const wording = buildWording(
          definitions.find((known) => known.kind === kind)?.wording,
          parameters,
          request.dataType,
        );
        return CheckResponse.fromPartial({ wording });
      }
      const parsed = parse(request.component, request.dataType);
      if ("problems" in parsed) return CheckResponse.fromPartial(parsed);
      const vetted = await parsed.definition.vet?.(parsed.parameters);
      if (vetted?.problems.length) return CheckResponse.fromPartial({ problems: vetted.problems });
      const found = { ...vetted, ...(await inspect(parsed)) };
      const doubts = parsed.definition.review?.(parsed.parameters) ?? [];
      const problems = [
        ...doubts.map(({ parameter, warning }) => problem([parameter], warning, true)),
        ...(found.problems ?? []),
      ];
      return CheckResponse.fromPartial({
        parameters: parsed.parameters as object,
        cautions: parsed.definition.cautions?.(parsed.parameters),
        effects: parsed.definition.effects?.(parsed.parameters),
        wording: buildWording(parsed.definition.wording, parsed.parameters as RecordedParameters, request.dataType),
        ...found,
        problems,
      });
    },
    configure(component, dataType) {
      const parsed = parse(component, dataType);
      if (!("problems" in parsed)) return parsed;
      throw badRequest(parsed.problems.map(({ path, message }) => `${path.join(".")}: ${message}`).join(" "));
    },
  };
}
