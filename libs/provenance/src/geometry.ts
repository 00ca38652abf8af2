/** Whether a feature's data were volumes or lay on a surface, which no parameter says. */
import type { Feature, GeometryWording } from "@fornix/contracts";
import { isOnlySurface } from "@fornix/regions";
import type { Attempt } from "./history.js";

export type Geometry = keyof GeometryWording;

const CIFTI = /\.d(tseries|scalar)\.nii$/i;

/** By the inputs of its first result, or without any by its space. */
export function findGeometry({ id, metadata }: Feature, attempts: readonly Attempt[]): Geometry {
  const made = attempts.find(({ features }) => features.some((feature) => feature.id === id));
  const input = made?.basis?.inputs.find(({ item }) => item === metadata?.type);
  if (input?.settings.hemispheres) return "hemispheres";
  const isCifti = CIFTI.test(input?.files.at(0)?.path ?? "") || isOnlySurface(String(metadata?.space));
  return isCifti ? "grayordinates" : "volume";
}
