import type { Region } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import type { Header, Point } from "@fornix/images";
import type { Workspace } from "@fornix/images/sources";
import { invertPoints, movePoints } from "@fornix/images/transforms";
import { pointsByProgram } from "../by-program.js";
import { linksOf, openTransformChain, programFiles, pullAlong } from "./transform-chain.js";
import { findHop, findPointRoute, noRoute, prewarpSpaceOf, warperOf } from "./routes.js";

/** A copy of the coordinates, in the data's space. */
export async function seedsInData(region: Region, data: Header, workspace: Workspace): Promise<Region> {
  const links = linksOf(workspace);
  const route = findPointRoute(region.space, data, links);
  if (!route) throw badInput(noRoute(`"${region.name}"`, region.space, data.space, prewarpSpaceOf(data, links), links));
  if (!route.hop) return region;
  // ANTs takes the file that moves images the other way. FSL takes the one for the points' way, and inverts it itself.
  const forward = data.warpedBy === "fsl" ? findHop(route.src, data.space, links) : undefined;
  const { hop, inverted } = forward && warperOf(forward) === "fsl" ? { hop: forward, inverted: true } : route;
  const program = inverted === (data.warpedBy === "fsl") ? data.warpedBy : undefined;
  const transformChain = await openTransformChain(hop ? [hop] : [], undefined, data, program, workspace);
  if (!transformChain) return region;

  const points = region.labels.map(({ position: [x, y, z] }): Point => [x, y, z]);
  const moved = transformChain.program
    ? await pointsByProgram(transformChain.program, (await programFiles(transformChain))[0], points, workspace)
    : inverted
      ? invertPoints(await pullAlong(transformChain), points, data.grid)
      : movePoints(await pullAlong(transformChain), points);
  const labels = region.labels.map((label, i) => {
    if (moved[i].every(Number.isFinite)) return { ...label, position: [...moved[i]] };
    throw badInput(
      `The seed ${label.name} of "${region.name}", at (${label.position.join(", ")}), has no place in the space ` +
        `${data.space}: ${transformChain.files[0].name} does not cover it. Leave it out, or give a transform that does.`,
    );
  });
  return { ...region, space: data.space, labels };
}
