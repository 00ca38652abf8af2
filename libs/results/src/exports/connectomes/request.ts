/** What `--transform` and its flags ask for, checked before any feature is read. */
import { badRequest } from "@fornix/errors";
import type { NetworkTable } from "@fornix/io/tables";
import {
  type Caution,
  hasThresholds,
  type Measure,
  MEASURES,
  NAN_POLICIES,
  type NanPolicy,
  NEGATIVE_POLICIES,
  type Thresholds,
} from "@fornix/numerics/graphs";
import { parseChoice } from "../choices.js";
import type { Selectors } from "../exclusions.js";

export interface TransformRequest {
  readonly transform?: string;
  readonly nanPolicy?: string;
  readonly zeroDiagonal?: boolean;
  readonly negative?: string;
  readonly density?: number | string;
  readonly binary?: boolean;
  readonly networks?: NetworkTable;
  /** The elements whose geometric mean is the tangent space's reference. */
  readonly fitOn?: { readonly file: string; readonly selectors: Selectors };
}

export interface Transform extends Pick<TransformRequest, "zeroDiagonal" | "networks" | "fitOn"> {
  readonly name: Measure | "tangent" | "networks";
  readonly nanPolicy?: NanPolicy;
  readonly thresholds: Thresholds;
}

export const CAUTIONS: Readonly<Record<Caution, string>> = {
  tie: "Equal weights lie on both sides of the density's cut, so the regions' order chose among them",
  "negative link": "--binary made links of negative weights (--negative zero drops them)",
};

const NAMES: readonly Transform["name"][] = [...MEASURES, "tangent", "networks"];

const JUNIFER_NAMES = new Map<string, Measure>([
  ["bctpy_degrees_und", "degree"],
  ["bctpy_strengths_und", "strength"],
  ["bctpy_clustering_coef_wu", "clustering"],
  ["bctpy_eigenvector_centrality_und", "eigenvector_centrality"],
]);

/** Undefined if no transform was asked for. */
export function parseTransform(request: TransformRequest): Transform | undefined {
  const { transform, nanPolicy, zeroDiagonal, negative, density, binary, networks, fitOn } = request;
  const name =
    transform === undefined
      ? undefined
      : (JUNIFER_NAMES.get(transform.toLowerCase()) ?? parseChoice(transform, NAMES, "transform"));
  const thresholds = {
    negative:
      negative === undefined ? undefined : parseChoice(negative, NEGATIVE_POLICIES, "rule for negative weights"),
    density: density === undefined ? undefined : parseDensity(String(density)),
    binary,
  };
  if (fitOn && name !== "tangent") throw badRequest("--fit-on applies only with --transform tangent.");
  if (networks && name !== "networks" && name !== "participation")
    throw badRequest("--networks applies only with --transform networks or participation.");
  if (name === undefined) {
    if (nanPolicy !== undefined || zeroDiagonal)
      throw badRequest("--nan-policy and --zero-diagonal apply only with --transform.");
    if (hasThresholds(thresholds)) throw badRequest("--negative, --density and --binary apply only with --transform.");
    return undefined;
  }
  if (name === "tangent" && (hasThresholds(thresholds) || zeroDiagonal))
    throw badRequest("tangent needs the whole covariance. Remove --negative, --density, --binary and --zero-diagonal.");
  const policy = nanPolicy === undefined ? undefined : parseChoice(nanPolicy, NAN_POLICIES, "NaN policy");
  return { name, nanPolicy: policy, thresholds, zeroDiagonal, networks, fitOn };
}

function parseDensity(written: string): number {
  const density = Number(written.replace(",", "."));
  if (density > 0 && density <= 1) return density;
  throw badRequest(
    `--density is a share above 0 and up to 1, not "${written}". Write 0.1 for the strongest 10% of the edges.`,
  );
}
