/** Warps with ANTs or FSL: here, or in the preprocessing service that has the program. */
import type { Frame, Point, Selection } from "@fornix/images";
import {
  imageRequest,
  type ImageWarp,
  pointsFromWire,
  pointsRequest,
  type WarpFile,
  warpImage,
  warpPoints,
} from "@fornix/programs";
import { receiveFrames, type Workspace } from "@fornix/images/sources";
import type { Warper } from "@fornix/images/transforms";

export async function* warpByProgram(
  tool: Warper,
  warp: ImageWarp,
  wanted: Selection,
  workspace: Workspace,
): AsyncGenerator<Frame> {
  const service = workspace.serviceWith(tool);
  if (!service) {
    yield* warpImage(tool, warp, wanted, workspace);
    return;
  }
  const responses = service.warpImage(await imageRequest(tool, warp, wanted), workspace);
  yield* receiveFrames(responses, { volumes: warp.volumes, voxels: wanted.length }, workspace.recorder);
}

/** From a template to native space. `file` moves images from native space for ANTs, and to it for FSL. */
export async function pointsByProgram(
  tool: Warper,
  file: WarpFile,
  points: readonly Point[],
  workspace: Workspace,
): Promise<Point[]> {
  const service = workspace.serviceWith(tool);
  if (!service) return warpPoints(tool, file, points, workspace);
  const response = await service.warpPoints(pointsRequest(tool, file, points), workspace);
  workspace.recorder.note(response.trace);
  return pointsFromWire(response.points);
}
