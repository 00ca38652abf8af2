import { type Feature, featureName, type Region, RegionKind } from "@fornix/contracts";
import { withoutSecretsIn } from "@fornix/errors";
import { digestOfValue, sha256 } from "@fornix/io/files";
import { REGION_KINDS } from "@fornix/regions";
import type { Checked } from "./components.js";
import { describeJoin, keysAfter } from "./join.js";
import type { Lineage } from "./needs.js";
import type { JoinRule } from "./plan.js";
import { describeTransform } from "./transforms.js";

export interface CheckedMarker extends Checked {
  /** On a branch, it ends in that one's name. */
  readonly name: string;
  readonly branch?: string;
  readonly lineage: Lineage;
}

/** A component under junifer's keys. */
export const described = ({ component }: Checked): Record<string, unknown> => ({
  class: component.kind,
  ...component.parameters,
});

export function describeRegion({
  kind,
  name,
  space,
  digest,
  files,
  labels,
  versions,
}: Region): Record<string, unknown> {
  const ordered = labels.some(({ module }) => module !== undefined);
  return {
    kind: Object.entries({ ...REGION_KINDS, meshes: RegionKind.MESH }).find(([, each]) => each === kind)?.[0],
    name,
    space,
    digest,
    sha256: files.map(({ content }) => sha256(content)),
    ...(versions.length > 0 && { voxel_sizes: versions.map(({ voxelSize }) => voxelSize) }),
    ...(ordered && { modules: labels.map((label) => [label.name, label.module ?? null]) }),
  };
}

/** A feature's id is the digest of its definition alone, so neither an upgrade nor a move splits a cohort. */
export function defineFeatures(marker: CheckedMarker, datagrabber: Checked, join: JoinRule | undefined): Feature[] {
  const { dataType, lineage } = marker;
  const steps = lineage.steps.map((step) => ({ ...described(step), on: [step.dataType] }));
  // An element's own transforms are inputs like its images. Only the choice among them defines the feature.
  const entries = lineage.items.flatMap(({ warp }) => (warp ? [{ src: warp.src, dst: warp.dst, own: true }] : []));
  const transforms = [...lineage.transforms.map(describeTransform), ...entries];
  return marker.outputs.map((output) => {
    const name = featureName(dataType, marker.name, output.name);
    const definition = {
      name,
      type: dataType,
      _element_keys: keysAfter(join, datagrabber.elementKeys),
      ...(join && { join: describeJoin(join) }),
      space: lineage.space || null,
      marker: { ...described(marker), name: `${marker.name}_${output.name}`, on: [dataType] },
      steps,
      ...(transforms.length > 0 && { transforms }),
    };
    const regions = lineage.regions.map((region) => [region.name, region.digest]);
    return {
      id: digestOfValue({ ...definition, regions }).slice(0, 32),
      name,
      metadata: withoutSecretsIn({
        ...definition,
        ...(marker.branch && { branch: marker.branch }),
        // Where junifer keeps its one step.
        ...(steps.length > 0 && { preprocess: steps.at(-1) }),
        regions: lineage.regions.map(describeRegion),
        datagrabber: described(datagrabber),
        dependencies: { fornix: marker.version },
      }),
    };
  });
}
